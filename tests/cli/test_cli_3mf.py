"""3MF packages, written and read here as zips of XML."""

import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from sample_models import FACES, VERTICES, binary_stl, farthest_miss, gltf_document, obj_text, png, stl_triangles

pytest.importorskip("lib3mf")

SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"


def mesh(number, attributes="", on_triangles=("",) * 8):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in VERTICES)
    triangles = "".join(
        f'<triangle v1="{a}" v2="{b}" v3="{c}" {more}/>' for (a, b, c), more in zip(FACES, on_triangles, strict=True)
    )
    body = f"<vertices>{vertices}</vertices><triangles>{triangles}</triangles>"
    return f'<object id="{number}" {attributes}><mesh>{body}</mesh></object>'


def model(resources, items, unit="millimeter", metadata=""):
    spaces = (
        f'xmlns="{SCHEMAS}/core/2015/02" xmlns:m="{SCHEMAS}/material/2015/02" xmlns:p="{SCHEMAS}/production/2015/06"'
    )
    return f'<model unit="{unit}" {spaces}>{metadata}<resources>{resources}</resources><build>{items}</build></model>'


def relation(target, kind):
    link = f'<Relationship Id="r" Target="{target}" Type="{SCHEMAS}/2013/01/{kind}"/>'
    return f'<Relationships xmlns="{PACKAGE}/relationships">{link}</Relationships>'


def write_package(text, parts=()):
    types = {
        "rels": "application/vnd.openxmlformats-package.relationships+xml",
        "model": "application/vnd.ms-package.3dmanufacturing-3dmodel+xml",
        "png": "image/png",
    }
    defaults = "".join(f'<Default Extension="{name}" ContentType="{kind}"/>' for name, kind in types.items())
    with zipfile.ZipFile("in.3mf", "w") as package:
        package.writestr("[Content_Types].xml", f'<Types xmlns="{PACKAGE}/content-types">{defaults}</Types>')
        package.writestr("_rels/.rels", relation("/3D/3dmodel.model", "3dmodel"))
        for name, content in {"3D/3dmodel.model": text, **dict(parts)}.items():
            package.writestr(name, content)


def read_model(path):
    return ElementTree.fromstring(zipfile.ZipFile(path).read("3D/3dmodel.model"))


def points_of(root, user):
    """Of a build item or a component, with its transform applied."""
    source = root.find(f".//{{*}}object[@id='{user.get('objectid')}']")
    own = [[float(vertex.get(axis)) for axis in "xyz"] for vertex in source.iterfind(".//{*}vertex")]
    points = np.vstack(
        [np.reshape(own, (-1, 3)), *(points_of(root, each) for each in source.iterfind(".//{*}component"))]
    )
    matrix = np.array(user.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3)
    return points @ matrix[:3] + matrix[3]


def test_units_names_instances_and_assemblies_survive(convert):
    turned = 'transform="0 1 0 -1 0 0 0 0 1 10 0 0"'
    sheared = 'transform="1 0 0 0.5 1 0 0 0 1 0 20 0"'
    parts = '<component objectid="1"/><component objectid="2" transform="2 0 0 0 2 0 0 0 2 5 0 0"/>'
    resources = mesh(1, 'name="Knöpf &amp; co" partnumber="K-7"') + mesh(2, 'name="Stem"')
    resources += f'<object id="3" name="Lamp"><components>{parts}</components></object>'
    items = f'<item objectid="1"/><item objectid="3" {turned}/><item objectid="2" {sheared}/>'
    write_package(model(resources, items, "inch", '<metadata name="Designer">Ann</metadata>'))
    assert convert("in.3mf", "out.3mf", sharp="none").warnings == []

    before, after = read_model("in.3mf"), read_model("out.3mf")
    assert after.get("unit") == "inch"
    assert after.find("{*}metadata[@name='Designer']").text == "Ann"
    (knob,) = after.findall(".//{*}object[@partnumber='K-7']")
    assert (knob.get("name"), len(knob.findall(".//{*}triangle"))) == ("Knöpf & co", 32)
    assert len(after.findall(".//{*}object[@name='Lamp']//{*}component")) == 2
    given, written = ([points_of(root, item) for item in root.iterfind(".//{*}item")] for root in (before, after))
    assert len(written) == 3
    for points in given:
        assert min(farthest_miss(points, other) for other in written) < 1e-5


def test_a_millimeter_stays_one(convert):
    write_package(model(mesh(1), '<item objectid="1"/>', "centimeter"))
    convert("in.3mf", "out.stl")
    assert stl_triangles(Path("out.stl")).max() == pytest.approx(10)
    convert("in.3mf", "mid.glb")
    convert("mid.glb", "meters.stl")
    assert stl_triangles(Path("meters.stl")).max() == pytest.approx(0.01)
    Path("plain.stl").write_bytes(binary_stl())
    for source, size in [("mid.glb", 10), ("plain.stl", 1)]:
        convert(source, f"{source}.3mf")
        root = read_model(f"{source}.3mf")
        assert root.get("unit") == "millimeter"
        assert points_of(root, root.find(".//{*}item")).max() == pytest.approx(size)


def test_materials_colors_and_textures_stay_on_their_triangles(convert):
    resources = (
        '<basematerials id="5"><base name="PLA" displaycolor="#FF8000"/></basematerials>'
        '<m:colorgroup id="6"><m:color color="#0040FF"/></m:colorgroup>'
        '<m:texture2d id="7" path="/3D/wood.png" contenttype="image/png"/>'
        '<m:texture2dgroup id="8" texid="7"><m:tex2coord u="0.25" v="0.75"/></m:texture2dgroup>'
    ) + mesh(1, 'pid="5" pindex="0"', [""] * 4 + ['pid="6" p1="0"'] * 3 + ['pid="8" p1="0"'])
    parts = {"3D/wood.png": png(), "3D/_rels/3dmodel.model.rels": relation("/3D/wood.png", "3dtexture")}
    write_package(model(resources, '<item objectid="1"/>'), parts)
    assert convert("in.3mf", "out.3mf").warnings == []
    root = read_model("out.3mf")
    (owner,) = root.findall(".//{*}object")
    looks = []
    for triangle in owner.iterfind(".//{*}triangle"):
        group = root.find(f"{{*}}resources/*[@id='{triangle.get('pid', owner.get('pid'))}']")
        entry = group[int(triangle.get("p1", owner.get("pindex")))]
        looks.append((entry.get("displaycolor") or entry.get("color") or f"{float(entry.get('v')):.2f}")[:7])
    assert sorted(looks) == ["#0040FF"] * 12 + ["#FF8000"] * 16 + ["0.75"] * 4
    assert zipfile.ZipFile("out.3mf").read(root.find(".//{*}texture2d").get("path")[1:]) == png()
    convert("in.3mf", "out.glb")
    assert {"PLA", "wood"} <= {each["name"] for each in gltf_document(Path("out.glb"))["materials"]}


def test_a_slicer_s_project_is_read_and_its_settings_are_named(convert):
    assembly = '<object id="2"><components><component p:path="/3D/Objects/a.model" objectid="1"/></components></object>'
    parts = {
        "3D/Objects/a.model": model(mesh(1, on_triangles=['paint_color="8"'] * 8), ""),
        "3D/_rels/3dmodel.model.rels": relation("/3D/Objects/a.model", "3dmodel"),
        "Metadata/project_settings.config": "{}",
    }
    write_package(model(assembly, '<item objectid="2"/>', metadata='<metadata name="Origin">x</metadata>'), parts)
    outcome = convert("in.3mf", "out.3mf")
    assert outcome.warnings == ["Not in the 3MF result: paint_color, project_settings.config"]
    assert len(read_model("out.3mf").findall(".//{*}triangle")) == 32


def test_a_collapsed_triangle_is_passed_over_and_a_mesh_off_the_plate_is_named(convert):
    resources = mesh(1, 'name="Used"').replace("</triangles>", '<triangle v1="0" v2="0" v3="1"/></triangles>')
    write_package(model(resources + mesh(2, 'name="Spare"'), '<item objectid="1"/>'))
    assert convert("in.3mf", "out.3mf").warnings == ["Not in the 3MF result: objects (Spare)"]
    assert len(read_model("out.3mf").findall(".//{*}triangle")) == 32


def test_without_lib3mf_the_error_says_what_to_install(convert, ball, monkeypatch):
    monkeypatch.setitem(sys.modules, "lib3mf", None)
    assert "pip install lib3mf" in convert(ball, "out.3mf").error


def assembly(second_part):
    parts = '<component objectid="1"/><component objectid="2" transform="1 0 0 0 1 0 0 0 1 5 0 0"/>'
    return model(
        f'{mesh(1)}{second_part}<object id="3"><components>{parts}</components></object>', '<item objectid="3"/>'
    )


def two_balls_in_one_mesh():
    vertices = "".join(f'<vertex x="{x + 5}" y="{y}" z="{z}"/>' for x, y, z in VERTICES)
    triangles = "".join(f'<triangle v1="{a + 6}" v2="{b + 6}" v3="{c + 6}"/>' for a, b, c in FACES)
    text = mesh(1).replace("</vertices>", f"{vertices}</vertices>").replace("</triangles>", f"{triangles}</triangles>")
    return model(text, '<item objectid="1"/>')


HOLE = '<metadata key="name" value="Hole"/>'
BLOCKER = '<metadatagroup><metadata name="cura:anti_overhang_mesh">True</metadata></metadatagroup><mesh>'
NEGATIVE_PARTS = {
    "by type": (assembly(mesh(2, 'name="Hole" type="other"')), {}),
    "Cura": (assembly(mesh(2, 'name="Hole"').replace("<mesh>", BLOCKER)), {}),
    "Bambu": (
        assembly(mesh(2)),
        {
            "Metadata/model_settings.config": f'<config><object id="3"><part id="1" subtype="normal_part"/>'
            f'<part id="2" subtype="negative_part">{HOLE}</part></object></config>'
        },
    ),
    "Prusa": (
        two_balls_in_one_mesh(),
        {
            "Metadata/Slic3r_PE_model.config": f'<config><object id="1"><volume firstid="0" lastid="7"/>'
            f'<volume firstid="8" lastid="15">{HOLE}<metadata key="volume_type" value="NegativeVolume"/></volume>'
            "</object></config>"
        },
    ),
}


@pytest.mark.parametrize("slicer", NEGATIVE_PARTS)
def test_a_negative_part_does_not_become_solid(convert, slicer):
    write_package(*NEGATIVE_PARTS[slicer])
    first, *others = convert("in.3mf", "out.3mf").warnings
    assert first.endswith("add them again in the slicer: Hole")
    assert all(other.endswith(".config") for other in others)
    root = read_model("out.3mf")
    assert points_of(root, root.find(".//{*}item")).max() == pytest.approx(1)


def test_a_required_extension_must_be_known(convert):
    text = model(mesh(1, 'type="support"'), '<item objectid="1"/>')
    write_package(text.replace("<model ", '<model xmlns:q="urn:csg" requiredextensions="m q" '))
    assert "extension 'urn:csg'" in convert("in.3mf", "out.stl").error
    write_package(text.replace("<model ", '<model xmlns:q="urn:csg" requiredextensions="m" '))
    assert convert("in.3mf", "out.stl").warnings == ["Not in the STL result: the object type 'support'"]


@pytest.mark.parametrize(("along_u", "along_v"), [("mirror", "mirror"), ("clamp", "wrap")])
def test_tile_styles_are_kept_or_named(convert, along_u, along_v):
    resources = (
        f'<m:texture2d id="7" path="/3D/wood.png" contenttype="image/png" '
        f'tilestyleu="{along_u}" tilestylev="{along_v}"/>'
        '<m:texture2dgroup id="8" texid="7"><m:tex2coord u="0.25" v="1.75"/></m:texture2dgroup>'
    ) + mesh(1, 'pid="8" pindex="0"')
    parts = {"3D/wood.png": png(), "3D/_rels/3dmodel.model.rels": relation("/3D/wood.png", "3dtexture")}
    write_package(model(resources, '<item objectid="1"/>'), parts)
    assert convert("in.3mf", "out.3mf").warnings == []
    texture = read_model("out.3mf").find(".//{*}texture2d")
    assert (texture.get("tilestyleu", "wrap"), texture.get("tilestylev", "wrap")) == (along_u, along_v)
    assert "tiling" in convert("in.3mf", "out.obj").warnings[0]
    assert len(convert("in.3mf", "out.glb").warnings) == (along_u != along_v)


def test_control_characters_stay_out_of_the_xml(convert):
    Path("in.obj").write_text("# Copyright \x02A\no part\x1bone\n" + obj_text(before_faces=["usemtl a\x01b"]))
    assert len(convert("in.obj", "out.3mf").warnings) == 3
    root = read_model("out.3mf")
    assert [root.find(f".//{{*}}{tag}").get("name") for tag in ("object", "base")] == ["part one", "a b"]
