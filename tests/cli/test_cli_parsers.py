"""Our OBJ and STL readers against Blender's importers, and the decoding of text."""

from pathlib import Path

import numpy as np
import pytest
from sample_models import FACES, ascii_stl, obj_text, words

VERTEX_LINES = obj_text(faces=[])
LISTS = (
    VERTEX_LINES + VERTEX_LINES.replace("v ", "vn ") + "vt 0.1\nvt .2 .3\nvt 1 1 0\nvt 0 1\nvt 2e-1 1\nvt 1. 0\ns 1\n"
)


def faces(corner, chosen=FACES, shift=1):
    return "".join(f"f {words(corner.format(index + shift) for index in face)}\n" for face in chosen)


FILES = {
    "forms.obj": LISTS
    + "".join(faces(form, FACES[i::4]) for i, form in enumerate(["{}", "{0}/{0}", "{0}//{0}", "{0}/2/{0}"])),
    "relative.obj": f"o A\n{LISTS}{faces('{0}/{0}/{0}', shift=-6)}o Empty\no A\n{LISTS}{faces('{0}//1', shift=-6)}",
    "smooth.obj": f"{VERTEX_LINES}s 1\n{faces('{}', FACES[:3])}s off\n{faces('{}', FACES[3:6])}s 2\no B\nf 1 2 3\n",
    "lines.obj": VERTEX_LINES.replace("\n", " 0.5 0.25 1\n")
    + faces("{}", FACES[:1])
    + "l 1 2 4\nusemtl a b\nf 2 4 5\n",
    "hole.obj": "v 0 0 0\nv 3 0 0\nv 3 3 0\nv 0 3 0\nv 1 1 0\nv 2 1 0\nv 2 2 0\nv 1 2 0\nf 1 2 3 4 1 5 8 7 6 5\n",
    "padded.obj": obj_text(faces=[(*face, face[-1]) for face in FACES]),
    "curve.obj": obj_text() + "o K\ng K\ncstype bspline\ndeg 3\ncurv 0 1 1 2 3 4\nparm u 0 0 0 0 1 1 1 1\nend\n",
    "twice.stl": ascii_stl() + ascii_stl(),
}


def described(obj):
    """Whatever the order of the faces, and the corner that each starts at."""
    if obj.type != "MESH":
        return obj.type
    mesh = obj.data
    uvs, colors = mesh.attributes.get("UVMap"), mesh.attributes.get("Color")
    corners = [
        [
            loop.vertex_index,
            *loop.normal,
            *(uvs.data[loop.index].vector if uvs else ()),
            face.use_smooth,
            face.material_index,
        ]
        for face in mesh.polygons
        for loop in mesh.loops[face.loop_start : face.loop_start + face.loop_total]
    ]
    return {
        "points": np.round([obj.matrix_world @ vertex.co for vertex in mesh.vertices], 5).tolist(),
        "colors": np.round([each.color for each in (colors.data if colors else ())], 4).tolist(),
        "materials": [material and material.name for material in mesh.materials if material],
        "sizes": (len(mesh.edges), len(mesh.polygons), round(sum(face.area for face in mesh.polygons), 5)),
        "corners": sorted(np.round(corners, 3).tolist()) if "hole" not in obj.name and len(mesh.materials) == 0 else [],
    }


@pytest.mark.parametrize("name", FILES)
def test_the_scene_is_the_one_that_blender_imports(bpy, tmp_path, name):
    from hermitri.cli.conversion import read_scene

    Path(name).write_text(FILES[name])
    getattr(bpy.ops.wm, f"{name[-3:]}_import")(filepath=str(tmp_path / name))
    bpy.context.view_layer.update()
    expected = {obj.name: described(obj) for obj in bpy.data.objects}
    Path("scratch").mkdir()
    read_scene(tmp_path / name, tmp_path / "scratch", print)
    assert {obj.name: described(obj) for obj in bpy.data.objects} == expected


@pytest.mark.parametrize("layout", ["%.6f", "%.12f", "%.17f", "%+.0f.", "%g", "%.3e"])
def test_numbers_are_parsed_as_python_does(bpy, layout):
    from hermitri.cli.exchange.numbers import parse_numbers

    rng = np.random.default_rng(0)
    texts = [layout % value for value in rng.normal(size=500) * 10.0 ** rng.integers(-4, 3, 500)]
    assert parse_numbers(" ".join(texts).encode(), 500, float).tolist() == [*map(float, texts)]
    assert np.isnan(parse_numbers(b"1.2.3 4 5.", 3, float)).tolist() == [True, False, False]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_short_texts_are_decoded(bpy, encoding):
    from hermitri.decoding import decode

    for text in ("newmtl ÄÖÜ\nKd 0 0.5 0\n", "ñandú,x,y,z\n€,1,2,3\n", "o a\x1bb\nv 1 2 3\n", "1;2;3\n"):
        assert decode(text.encode(encoding), print) == text
