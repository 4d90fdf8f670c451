import numpy as np
import pytest
from scenes import (
    add_group,
    ball,
    bpy,
    faces_per_edge,
    from_arrays,
    gaps,
    inventory,
    move_vertices,
    positions,
    primitive,
    read,
    refine,
    refusal,
    update,
    weights,
)

from hermitri.meshes.survey_points import add_triangles


def bowl(xy):
    return np.column_stack([xy, 0.3 * xy[:, 0] ** 2 - 0.2 * xy[:, 0] * xy[:, 1] + 0.1 * xy[:, 1]])


def survey(count=60):
    return bowl(np.random.default_rng(0).uniform(-1, 1, (count, 2)))


def test_x_and_y_stay_put_and_a_quadratic_comes_back():
    source = primitive("grid", x_subdivisions=5, y_subdivisions=5)
    move_vertices(source, bowl(positions(source)[:, :2]))
    points = positions(refine(source, mode="HEIGHT_FIELD", scheme="WANG"))
    assert np.allclose(points[:, :2] * 10, np.round(points[:, :2] * 10), atol=1e-5)
    assert np.allclose(points, bowl(points[:, :2]), atol=1e-5)


def test_loose_points_are_triangulated_and_keep_their_data():
    source = from_arrays(survey(), [])
    add_group(source, "East", (positions(source)[:, 0] + 1) / 2)
    result = refine(source, mode="HEIGHT_FIELD", scheme="WANG", sharp="NONE")
    points = positions(result)
    assert np.allclose(points, bowl(points[:, :2]), atol=1e-4)
    assert gaps(positions(source), points).max() == 0
    assert len(points) - len(result.data.edges) + len(result.data.polygons) == 1  # Euler's number of a disc.
    assert (read(result.data.polygons, "normal", 3)[:, 2] > 0).all()
    assert np.allclose(weights(result)[:, 0], (points[:, 0] + 1) / 2, atol=1e-5)
    assert (len(source.data.polygons), len(bpy.data.meshes)) == (0, 2)


def test_a_survey_far_from_the_origin_uses_every_point():
    source = from_arrays(survey() * 500 + (450_000, 5_400_000, 0), [])
    result = refine(source, mode="HEIGHT_FIELD", segments=1)
    assert len(np.unique(read(result.data.loops, "vertex_index", 1, np.int32))) == 60


def test_points_on_a_grid_make_two_triangles_a_cell():
    xy = np.stack(np.meshgrid(np.arange(5) / 10, np.arange(4) / 10), -1).reshape(-1, 2)
    assert len(refine(from_arrays(bowl(xy), []), mode="HEIGHT_FIELD", segments=1).data.polygons) == 2 * 4 * 3


def test_an_edge_between_points_is_a_break_line():
    kite = [(-2, 0, 1), (2, 0, 1), (0, -1, 0), (0, 1, 0)]  # Delaunay alone would take the short diagonal.
    result = refine(from_arrays(kite, [], [(0, 1)]), mode="HEIGHT_FIELD", segments=2, strength=0)
    assert gaps(np.array([(0, 0, 1)]), positions(result)) < 1e-6
    assert faces_per_edge(result).min() == 1


def test_a_repeated_point_is_reported(capfd):
    refine(from_arrays([*survey(), survey()[0] + (0, 0, 1)], []), mode="HEIGHT_FIELD")
    assert "left loose: 1" in capfd.readouterr().out


def test_a_terrain_follows_its_points():
    source = from_arrays(survey(), [])
    result = refine(source, mode="HEIGHT_FIELD")
    before = positions(result)
    move_vertices(source, positions(source) + np.array([0, 0, 1]))
    update(result)
    assert np.allclose(positions(result), before + np.array([0, 0, 1]), atol=1e-3)


@pytest.mark.parametrize(
    ("points", "edges", "cause"),
    [
        ([], [], "no area"),
        ([(0, 0, 0), (1, 1, 5), (2, 2, 0)], [], "no area"),
        ([(0, 0, 0), (0, 0, 1), (0, 0, 2)], [], "no area"),
        ([(0, 0, 0), (1, 0, 0), (0, np.nan, 0)], [], "not finite"),
        ([(0, 0, 0), (1, 1, 0), (1, 0, 0), (0, 1, 0)], [(0, 1), (2, 3)], "cross"),
    ],
)
def test_points_that_make_no_terrain_are_refused(points, edges, cause):
    from_arrays(points, [], edges)
    assert cause in refusal(bpy.ops.hermitri.refine, mode="HEIGHT_FIELD")


def test_an_overhang_is_refused_with_its_faces_counted():
    ball()
    assert "10" in refusal(bpy.ops.hermitri.refine, mode="HEIGHT_FIELD")


def ground(xy, edges=(), **options):
    """The triangles alone, and the area that they cover."""
    result = refine(from_arrays([(x, y, 0) for x, y in xy], [], edges), mode="HEIGHT_FIELD", segments=1, **options)
    assert len(np.unique(read(result.data.loops, "vertex_index", 1, np.int32))) == len(xy)
    assert len(xy) - len(result.data.edges) + len(result.data.polygons) == 1  # One piece, with no pinch or hole.
    return result, read(result.data.polygons, "area").sum()


def horseshoe():
    """A road 10 wide round four fifths of a circle of radius 100, with a cross-section every 8.5."""
    turns = np.linspace(0, 1.6 * np.pi, 60)
    return np.vstack([radius * np.column_stack([np.cos(turns), np.sin(turns)]) for radius in (95, 100, 105)])


def test_a_corridor_is_not_filled_out_to_its_hull():
    road = 10 * 1.6 * np.pi * 100
    assert 0.99 * road < ground(horseshoe())[1] < 1.15 * road
    assert ground(horseshoe(), border_gap=0)[1] > 6 * road


def test_a_benchmark_off_the_corridor_stays_joined_to_it():
    assert ground(np.vstack([horseshoe(), (0, 300)]))[1] < 2 * 10 * 1.6 * np.pi * 100


def test_a_drawn_edge_holds_the_border():
    assert ground(horseshoe(), [(0, 59)])[1] > np.pi * 95**2 * 0.9


@pytest.mark.parametrize("kind", ["scattered", "soundings", "detail"])
def test_an_ordinary_survey_keeps_its_outline(kind):
    rng = np.random.default_rng(1)
    xy = {
        "scattered": rng.uniform(0, 200, (400, 2)),
        "soundings": np.mgrid[0:200:0.5, 0:201:50].reshape(2, -1).T + rng.normal(0, 0.3, (2000, 2)),
        "detail": np.vstack([rng.uniform(90, 100, (1500, 2)), rng.uniform(0, 200, (50, 2))]),
    }[kind]
    assert ground(xy)[1] > 0.97 * ground(xy, border_gap=0)[1]


def test_drawn_edges_are_sharp_also_where_they_run_through_a_point():
    points = from_arrays([(0, 0, 0), (1, 0, 0), (2, 0, 0), (1, 1, 0), (1, -1, 0)], [], [(2, 0)])
    add_triangles(points.data, border_gap=0)
    sharp = [sorted(edge.vertices) for edge in points.data.edges if edge.use_edge_sharp]
    assert sorted(sharp) == [[0, 1], [1, 2]]


def test_an_imported_survey_keeps_its_millimetres(tmp_path, capfd):
    points = (survey() * (4000, 4000, 100) + (32_512_345, 5_407_654, 1500)).round(3)
    lines = [f"{number},{north},{east},{height},GND" for number, (east, north, height) in enumerate(points, 1)]
    (tmp_path / "Site 4.txt").write_text("\n".join([*lines, "61,5407654,32512345,,GND"]))
    assert bpy.ops.hermitri.import_survey(filepath=str(tmp_path / "Site 4.txt")) == {"FINISHED"}
    imported = bpy.context.active_object
    assert (imported.name, bpy.context.selected_objects) == ("Site 4", [imported])
    said = capfd.readouterr().out
    assert "easting (X) from column 3" in said
    assert "line 61" in said

    result = refine(imported, mode="HEIGHT_FIELD", segments=2)
    assert gaps(points, positions(result).astype(float) + np.array(result.matrix_world.translation)).max() < 5e-4


def test_a_failed_import_adds_nothing(tmp_path):
    (tmp_path / "empty.csv").write_text("x,y,z\n")
    before = inventory()
    assert "no points" in refusal(bpy.ops.hermitri.import_survey, filepath=str(tmp_path / "empty.csv"))
    assert "cannot be read" in refusal(bpy.ops.hermitri.import_survey, filepath=str(tmp_path / "missing.csv"))
    assert inventory() == before
