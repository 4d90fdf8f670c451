"""The survey reader, on one set of points saved in many ways."""

import numpy as np
import pytest

pytest.importorskip("bpy")

from hermitri.core import HermitriError
from hermitri.survey.reading import origin_of, read_survey

LOCAL = np.random.default_rng(3).uniform((0, 0, 95), (80, 60, 105), (30, 3)).round(3)
MAPPED = LOCAL + np.array([512_000, 4_507_000, 0])


def rows(form, points=MAPPED):
    return [form.format(p=p, x=x, y=y, z=z) for p, (x, y, z) in enumerate(points.round(8).tolist(), 1)]


def european(lines):
    return [line.translate(str.maketrans(",.", ".,")) for line in lines]


@pytest.fixture
def read(tmp_path):
    def read(lines, columns="", encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes("\r\n".join(lines).encode(encoding))
        return read_survey(tmp_path / "points.csv", columns)

    return read


NAMED = {
    "title": ["Quarry, 12, 3, 2024", "Origin,1,2,3", "", "name,x,y,z", *rows("Peg {p},{x},{y},{z}")],
    "reversed": ["Z (m);Northing;Easting", *european(rows("{z};{y};{x}"))],
    "tabs": ["name\tx\t\ty\t\tz", *rows("Peg {p}\t{x}\t{y}\t{z}")],
    "bars": ["E | N | RL", *rows("{x} | {y} | {z}")],
    "padded commas": ["name , x , y , z", *rows("Peg {p} , {x} , {y} , {z}")],
    "spaced headings": ["No  Easting (m)  Northing (m)  Ground level", *rows("{p} {x} {y} {z}")],
    "comment header": ["# site 4", "# x y z", *rows("{x} {y} {z}")],
    "count line": ["//X,Y,Z", "30", *rows("{x},{y},{z}")],
    "german": ["Nr Rechtswert Hochwert Höhe", *european(rows("{p} {x} {y} {z}"))],
    "thousands": ["x,y,z", *rows('"{x:,}","{y:,}",{z}')],
    "european thousands": ["x;y;z", *european(rows("{x:,};{y:,};{z}"))],
    "spaced thousands": ["x;y;z", *(line.replace(",", "\N{NO-BREAK SPACE}") for line in rows("{x:,};{y:,};{z} m"))],
    "quoted decimal commas": ["x,y,z", *(line.replace(".", ",") for line in rows('"{x}","{y}","{z}"'))],
    "number called N": ["N,POINT_X,POINT_Y,POINT_Z", *rows("{p},{x},{y},{z}")],
    "geodetic axes": ["X (Northing),Y (Easting),H", *rows("{y},{x},{z}")],
    "receiver": [
        "Name,Antenna height,Easting RMS,Longitude,Latitude,Easting,Northing,Ellipsoidal height,Elevation",
        *rows("{p},1.8,0.01,8.4,47.4,{x},{y},151.2,{z}"),
    ],
    "units row": ["id,x,y,z", "-,m,m,m", *rows("{p},{x},{y},{z}")],
    "remarks": ["x,y,z,note", *rows('{x},{y},{z},12" pipe')[:5], *rows('{x},{y},{z},"oak,\nfelled"')[5:]],
    "open quotes": ["x,y,z,note", *rows('{x},{y},{z},"big tree')],
    "hashes": ["id,x,y,z", *rows("#{p},{x},{y},{z}")],
    "one cell a line": ['"x,y,z"', *rows('"{x},{y},{z}"')],
}
GUESSED = {
    "xyz": rows("{x} {y} {z}"),
    "colours": rows("{x} {y} {z} 200 {p} 31"),
    "decimal commas": european(rows("{x} {y} {z}")),
    "comma and space": [line.replace(".", ",") for line in rows("{x}, {y}, {z}")],
    "pnezd": rows("{p},{y},{x},{z},TREE 12 0.5 6"),
    "penzd": rows("{p},{x},{y},{z},GND"),
    "code first": rows("{p};40;{y};{x};{z}"),
    "unknown names": ["Точка;Восток;Север;Отметка", *rows("{p};{x};{y};{z}")],
    "unknown height": ["id,x,y,value", *rows("{p},{x},{y},{z}")],
    "names with spaces": ["name x y z code", *rows("Peg {p} {x} {y} {z} GND")[:25], *rows("BM {x} {y} {z} GND")[25:]],
    "row labels": ['"y","x","z"', *rows('"{p}",{y},{x},{z}')],
    "times": rows("17102345{p:02d}.5,{x},{y},{z}"),
    "uneven tabs": [*rows("{x}\t\t{y}\t{z}")[:9], *rows("{x}\t{y}\t{z}")[9:]],
    "height first": ["Kote,Ost,Nord", *rows("{z},{x},{y}")],
    "pandas": [",0,1,2", *rows("{p},{x},{y},{z}")],
}


@pytest.mark.parametrize("form", [*NAMED, *GUESSED])
def test_every_form_gives_the_same_points_and_a_guess_is_stated(read, form):
    survey = read({**NAMED, **GUESSED}[form])
    assert np.allclose(survey.points, MAPPED, rtol=0, atol=1e-8)
    assert ("guessing" in survey.summary) == (form in GUESSED)
    assert all(warning.startswith("Guessed easting") for warning in survey.warnings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "gbk"])
def test_encodings(read, encoding):
    assert np.array_equal(read(["Имя,x,y,z", *rows("Пик,{x},{y},{z}", LOCAL)], encoding=encoding).points, LOCAL)


def test_the_first_column_of_a_grid_is_no_point_number(read):
    grid = np.array([(x, y, x % 7) for y in range(4) for x in range(40)])
    assert np.array_equal(read(rows("{x} {y} {z} 255 0 {p}", grid)).points, grid)


def test_a_named_column_stands_though_it_is_mostly_empty(read):
    lines = [*rows("{x},{y},,{p}")[:20], *rows("{x},{y},{z},{p}")[20:]]
    assert np.array_equal(read(["x,y,z,quality", *lines]).points, MAPPED[20:])


def test_a_local_grid_is_pnezd_only_with_a_number_and_a_code(read):
    assert np.array_equal(read(rows("{p},{y},{x},{z},GND", LOCAL)).points, LOCAL)
    assert np.array_equal(read(rows("{p},{x},{y},{z}", LOCAL)).points, LOCAL)


@pytest.mark.parametrize("columns", ["4,2,3", "4 2 3", "c, a ,B", "PNZE", "_yzx"])
def test_named_columns_overrule_the_guess(read, columns):
    survey = read(["id,A (m),B,C", *rows("{p},{y},{z},{x}", LOCAL)], columns)
    assert np.array_equal(survey.points, LOCAL)
    assert not survey.warnings


@pytest.mark.parametrize(
    ("columns", "cause"), [("1,2", "three different"), ("1,1,2", "three different"), ("x,y,h", "choose from x, y, z")]
)
def test_wrong_columns_are_refused(read, columns, cause):
    with pytest.raises(HermitriError, match=cause):
        read(["x,y,z", *rows("{x},{y},{z}")], columns)


@pytest.mark.parametrize("place", [0, 11, 30])
@pytest.mark.parametrize("bad", ["7,1,2,", "7,1,2", "#REF!,1,2,99", "7,1,nan,99", "7,1,2,-9999", "7,1,000.5,2,99"])
def test_a_bad_row_is_left_out_and_named(read, bad, place):
    lines = rows("{p},{x},{y},{z}", LOCAL)
    survey = read(["id,x,y,z", *lines[:place], bad, *lines[place:]])
    assert np.array_equal(survey.points, LOCAL)
    (warning,) = survey.warnings
    assert f"line {place + 2}," in warning


@pytest.mark.parametrize(("label", "summary"), [("Yhteensä", np.sum), ("", np.sum), ("Average:", np.mean)])
def test_a_row_of_totals_is_no_point(read, label, summary):
    last = rows(label + ",{x},{y},{z}", summary(LOCAL, axis=0)[None])
    survey = read(["id,x,y,z", *rows("{p},{x},{y},{z}", LOCAL), *last])
    assert np.array_equal(survey.points, LOCAL)
    assert "line 32," in survey.warnings[0]


def test_a_corner_that_is_the_sum_of_the_others_is_a_point(read):
    assert len(read(["0,0,0", "1,0,0", "0,1,0", "1,1,0"]).points) == 4


def test_stray_and_conflicting_points_are_kept_and_named(read):
    survey = read([*rows("{x},{y},{z}"), "0,0,0", *rows("{x},{y},99")[:1]])
    assert len(survey.points) == 32
    assert [warning.split(":")[0] for warning in survey.warnings] == ["Check line 31", "Check line 32"]


@pytest.mark.parametrize(
    ("header", "form", "longitude"),
    [("lat,lon,alt", "{y},{x},{z}", 8.4), ("x,y,z", "{x},{y},{z}", -3), ("", "{y},{x},{z}", 179.9995)],
)
def test_degrees_become_metres(read, header, form, longitude):
    # The lengths of a degree at latitude 45 on WGS 84, as tables give them.
    degrees = LOCAL / (78_847, 111_132, 1) + (longitude, 45, 0)
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    survey = read([header, *rows(form, degrees)])
    assert np.allclose(survey.points - survey.points[0], LOCAL - LOCAL[0], atol=0.004)
    assert any("degrees" in warning for warning in survey.warnings)


def test_a_steep_function_on_the_unit_square_is_not_in_degrees(read):
    points = (LOCAL / (80, 60, 0.1)).round(8)
    assert np.array_equal(read(rows("{x},{y},{z}", points)).points, points)


def test_depths_in_feet_become_heights_in_metres(read):
    survey = read(["x (m),y (m),Depth (ft)", *rows("{x},{y},{z}", LOCAL)])
    assert np.allclose(survey.points, LOCAL * (1, 1, -0.3048))
    assert len(survey.warnings) == 2


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "no points"),
        (["x,y,z"], "no points"),
        (["x,y", *rows("{x},{y}")], "no points"),
        (["id,x,y", *rows("{p},{x},{y}")], "No column holds heights"),
        ([line.replace(".", ",") for line in rows("{x},{y},{z}")], "semicolons or tabs"),
        (["PK\x03\x04"], "workbook"),
        (["x,y,z", *(line.replace(".", ",") for line in rows("{x},{y},{z}"))], "semicolons or tabs"),
    ],
)
def test_files_without_points_are_refused(read, lines, cause):
    with pytest.raises(HermitriError, match=cause):
        read(lines)


def test_an_origin_is_exact_in_32_bits_in_millimetres_too():
    assert not origin_of(LOCAL).any()
    origin = origin_of(MAPPED + np.array([32e6, 0, 0]))
    assert np.array_equal((1000 * origin).astype(np.float32), 1000 * origin)
