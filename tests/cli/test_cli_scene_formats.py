"""What glTF, FBX and USD files hold that Blender's default options would lose, and the warnings for the rest."""

import json
from pathlib import Path

import numpy as np
import pytest
from sample_models import FACES, VERTICES, glb_values, gltf_document, gltf_with, png, stl_triangles

MESH = (
    f"int[] faceVertexCounts = {[3] * len(FACES)}\nint[] faceVertexIndices = {np.ravel(FACES).tolist()}\n"
    f"point3f[] points = {VERTICES}\n"
)
IDENTITY = "((1,0,0,0), (0,1,0,0), (0,0,1,0), (0,0,0,1))"


def write_gltf(document, encoding="utf-8"):
    Path("in.gltf").write_text(json.dumps(document, ensure_ascii=False), encoding)
    return "in.gltf"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_gltf_saved_by_notepad_keeps_its_copyright_and_finds_its_texture(convert, encoding):
    Path("maps").mkdir()
    Path("maps/wood.png").write_bytes(png())
    document = gltf_with(
        {"TEXCOORD_0": np.zeros((6, 2), np.float32)},
        {"material": 0},
        asset={"version": "2.0", "copyright": "© Zoë"},
        materials=[{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
        textures=[{"source": 0}],
        images=[{"uri": "maps\\wood.png"}],
    )
    assert convert(write_gltf(document, encoding), "out.glb").warnings == []
    assert gltf_document(Path("out.glb"))["asset"]["copyright"] == "© Zoë"
    assert png() in Path("out.glb").read_bytes()


def test_a_vertex_keeps_more_than_four_weights(convert):
    joints = np.tile(np.arange(8, dtype=np.uint8), (6, 1))
    eighths = np.full((6, 4), 1 / 8, np.float32)
    document = gltf_with(
        {"JOINTS_0": joints[:, :4], "JOINTS_1": joints[:, 4:], "WEIGHTS_0": eighths, "WEIGHTS_1": eighths},
        nodes=[{"mesh": 0, "skin": 0}, *({"name": f"Joint {n}"} for n in range(8)), {"children": [*range(1, 9)]}],
        scenes=[{"nodes": [0, 9]}],
        skins=[{"joints": [*range(1, 9)]}],
    )
    assert convert(write_gltf(document), "out.glb").warnings == []
    attributes = gltf_document(Path("out.glb"))["meshes"][0]["primitives"][0]["attributes"]
    for name in ("WEIGHTS_0", "WEIGHTS_1"):
        assert glb_values(Path("out.glb"), attributes[name]) == pytest.approx(1 / 8)


def test_material_variants_are_kept_or_named(convert):
    mappings = [{"material": 0, "variants": [0]}, {"material": 1, "variants": [1]}]
    document = gltf_with(
        primitive={"material": 0, "extensions": {"KHR_materials_variants": {"mappings": mappings}}},
        materials=[{"name": "Red"}, {"name": "Blue"}],
        extensions={"KHR_materials_variants": {"variants": [{"name": "day"}, {"name": "night"}]}},
        extensionsUsed=["KHR_materials_variants"],
    )
    assert convert(write_gltf(document), "mid.blend").warnings == []
    assert convert("mid.blend", "out.glb").warnings == []
    result = gltf_document(Path("out.glb"))
    variants = result["extensions"]["KHR_materials_variants"]["variants"]
    assert {
        variants[each["variants"][0]]["name"]: result["materials"][each["material"]]["name"]
        for each in result["meshes"][0]["primitives"][0]["extensions"]["KHR_materials_variants"]["mappings"]
    } == {"day": "Red", "night": "Blue"}
    assert convert("in.gltf", "out.obj").warnings == ["Not in the OBJ result: materials (Blue); variants (day, night)"]


def test_an_extension_that_nobody_knows_is_named(convert):
    nodes = [{"mesh": 0.0, "extensions": {"ACME_hinge": {"limit": 3}}}]
    document = gltf_with(nodes=nodes, extensionsUsed=["ACME_hinge"], extensionsRequired=["ACME_hinge"])
    assert convert(write_gltf(document), "out.glb").warnings == ["Not in the glTF result: ACME_hinge"]


def test_all_that_a_format_cannot_hold_is_named_in_one_line(bpy, convert):
    for name in ("Body", "Lid", "Cutter"):
        bpy.ops.mesh.primitive_cube_add(calc_uvs=False)
        bpy.context.object.name = name
    bpy.context.object.hide_set(True)
    body = bpy.data.objects["Body"]
    body.data.materials.append(bpy.data.materials.new("Paint"))
    body.data.attributes.new("wear", "FLOAT", "POINT")
    body.shape_key_add(name="Basis")
    body.shape_key_add(name="Dent")
    bpy.ops.object.camera_add()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))
    assert convert("in.blend", "out.stl").warnings == [
        "Not in the STL result: the division into objects (Body, Lid); hidden objects (Cutter); materials (Paint); "
        "attributes (wear); shape keys (Dent); cameras (Camera)"
    ]
    assert len(stl_triangles(Path("out.stl"))) == 2 * 6 * 4 * 2


def test_an_fbx_with_a_light(bpy, convert):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.light_add(type="POINT")
    bpy.ops.export_scene.fbx(filepath=str(Path("in.fbx").absolute()))
    assert convert("in.fbx", "out.glb").warnings == []
    assert len(gltf_document(Path("out.glb"))["extensions"]["KHR_lights_punctual"]["lights"]) == 1


def test_an_ascii_fbx(bpy, convert):
    corners = ",".join(f"{a},{b},{~c}" for a, b, c in FACES)
    Path("in.fbx").write_text(
        "; FBX 7.4.0 project file\nFBXHeaderExtension: {\nFBXVersion: 7400\n}\nObjects: {\n"
        f'Geometry: 10, "Geometry::", "Mesh" {{\nVertices: *18 {{\na: {",".join(map(str, np.ravel(VERTICES)))}\n}}\n'
        f"PolygonVertexIndex: *24 {{\na: {corners}\n}}\n}}\n"
        'Model: 11, "Model::Gem", "Mesh" {\n}\nModel: 12, "Model::Spot", "Marker" {\n}\n}\n'
        'Connections: {\nC: "OO",11,0\nC: "OO",12,0\nC: "OO",10,11\n}\n'
    )
    outcome = convert("in.fbx", "out.fbx")
    if bpy.app.version < (4, 5):
        assert "4.5 or newer" in outcome.error
    else:
        assert outcome.objects == [{"name": "Gem", "faces_before": 8, "faces_after": 32}]
        assert outcome.warnings == ["Not in the FBX result: Marker"]


def test_takes_keep_their_names_and_all_that_they_move(bpy, convert):
    for name in ("Cart", "Horse"):
        bpy.ops.mesh.primitive_cube_add()
        mover = bpy.context.object
        mover.name = name
        for clip, reach in [("Walk", 1), ("Run|fast", 5)]:
            for frame in (0, 6):
                mover.location.x = reach * frame / 6
                mover.keyframe_insert("location", frame=frame)
            track = mover.animation_data.nla_tracks.new()
            track.name = clip
            track.strips.new(clip, 0, mover.animation_data.action)
            mover.animation_data.action = None
    bpy.ops.export_scene.gltf(filepath=str(Path("in.glb").absolute()), export_animation_mode="NLA_TRACKS")
    for source, result in [("in.glb", "one.fbx"), ("one.fbx", "two.fbx"), ("two.fbx", "out.glb")]:
        assert convert(source, result, segments=1).warnings == []
    assert b"Walk\0\1AnimStack" in Path("two.fbx").read_bytes()
    document = gltf_document(Path("out.glb"))
    reaches = {
        (clip["name"], document["nodes"][channel["target"]["node"]]["name"]): glb_values(
            Path("out.glb"), clip["samplers"][channel["sampler"]]["output"]
        ).max()
        for clip in document["animations"]
        for channel in clip["channels"]
        if channel["target"]["path"] == "translation"
    }
    expected = {(clip, name): reach for clip, reach in [("Walk", 1), ("Run|fast", 5)] for name in ("Cart", "Horse")}
    assert reaches == pytest.approx(expected)
    order = [clip["name"] for clip in gltf_document(Path("in.glb"))["animations"]]
    assert [clip["name"] for clip in document["animations"]] == order


def test_one_clip_does_not_show_through_in_the_next_take(bpy, convert):
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    cube.shape_key_add(name="Basis")
    smile = cube.shape_key_add(name="Smile")
    smile.data[0].co.z -= 1
    for clip, owner, holder, channel, value in [
        ("Grin", smile.id_data, smile, "value", 1),
        ("Hop", cube, cube, "location", (0, 0, 2)),
    ]:
        setattr(holder, channel, value)
        for frame in (0, 4):
            holder.keyframe_insert(channel, frame=frame)
        track = owner.animation_data.nla_tracks.new()
        track.name = owner.animation_data.action.name = clip
        track.strips.new(clip, 0, owner.animation_data.action)
        owner.animation_data.action = None
    bpy.ops.export_scene.gltf(filepath=str(Path("in.gltf").absolute()), export_format="GLTF_SEPARATE")
    document = gltf_document(Path("in.gltf"))
    document["meshes"][0]["weights"] = [0.25]
    document["nodes"][0]["translation"] = [0, 0, 0]
    convert(write_gltf(document), "mid.fbx", segments=1)
    convert("mid.fbx", "out.glb", segments=1)
    result = gltf_document(Path("out.glb"))
    peaks = {
        (clip["name"], channel["target"]["path"]): glb_values(
            Path("out.glb"), clip["samplers"][channel["sampler"]]["output"]
        ).max()
        for clip in result["animations"]
        for channel in clip["channels"]
        if channel["target"]["path"] in ("weights", "translation")
    }
    expected = {("Grin", "weights"): 1, ("Grin", "translation"): 0, ("Hop", "weights"): 0.25, ("Hop", "translation"): 2}
    assert peaks == pytest.approx(expected, abs=1e-5)


def test_an_instance_from_an_fbx_that_is_not_refined_keeps_its_mesh(bpy, convert):
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.scene.collection.objects.link(bpy.context.object.copy())
    bpy.ops.export_scene.fbx(filepath=str(Path("in.fbx").absolute()))
    convert("in.fbx", "out.blend", objects=["Cube"])
    bpy.ops.wm.open_mainfile(filepath=str(Path("out.blend").absolute()))
    assert [len(obj.data.polygons) for obj in bpy.data.objects] == [24, 6]


@pytest.fixture
def pxr(bpy):
    if bpy.app.version < (4, 4):
        pytest.skip("this Blender has no pxr module")
    from hermitri.cli.formats.usd.stage import pxr

    return pxr


def write_usd(body):
    Path("in.usda").write_text(f'#usda 1.0\n(\nmetersPerUnit = 1\nupAxis = "Z"\n)\n{body}\n')
    return "in.usda"


def with_material(shaders, output="surface"):
    return write_usd(
        f'def Mesh "Ball" (prepend apiSchemas = ["MaterialBindingAPI"]) {{\n{MESH}rel material:binding = </Wood>\n}}\n'
        f'def Material "Wood" {{\ntoken outputs:{output}.connect = </Wood/Main.outputs:out>\n{shaders}}}'
    )


def with_texture(path):
    return with_material(
        'def Shader "Main" {\nuniform token info:id = "UsdPreviewSurface"\ntoken outputs:out\n'
        "color3f inputs:diffuseColor.connect = </Wood/Image.outputs:rgb>\n}\n"
        f'def Shader "Image" {{\nuniform token info:id = "UsdUVTexture"\nasset inputs:file = @{path}@\n'
        "float3 outputs:rgb\n}\n"
    )


@pytest.mark.parametrize("rig_height", [0, 2])
def test_a_skinned_usd_mesh_stays_where_its_skeleton_puts_it(pxr, convert, rig_height):
    def lifted(height):
        return f'double3 xformOp:translate = (0, 0, {height})\nuniform token[] xformOpOrder = ["xformOp:translate"]\n'

    def primvar(declaration, value):
        return f'{declaration} = {[value] * 6} (elementSize = 1\ninterpolation = "vertex")\n'

    write_usd(
        f'def SkelRoot "Rig" {{\ndef Xform "Holder" {{\n{lifted(5)}'
        f'def Mesh "Body" (prepend apiSchemas = ["SkelBindingAPI"]) {{\n{MESH}rel skel:skeleton = </Rig/Bones>\n'
        f"matrix4d primvars:skel:geomBindTransform = {IDENTITY.replace('0,0,0,1', '0,0,5,1')}\n"
        f"{primvar('int[] primvars:skel:jointIndices', 0)}{primvar('float[] primvars:skel:jointWeights', 1)}}}\n}}\n"
        f'def Skeleton "Bones" {{\n{lifted(rig_height)}uniform token[] joints = ["Bone"]\n'
        f"uniform matrix4d[] bindTransforms = [{IDENTITY}]\nuniform matrix4d[] restTransforms = [{IDENTITY}]\n}}\n}}"
    )
    assert convert("in.usda", "out.usda").warnings == []
    for name in ("in.usda", "out.usda"):
        stage = pxr("Usd").Stage.Open(pxr("Sdf").Layer.OpenAsAnonymous(name))
        assert pxr("UsdSkel").BakeSkinning(stage.Traverse())
        (mesh,) = (pxr("UsdGeom").Mesh(prim) for prim in stage.Traverse() if prim.GetTypeName() == "Mesh")
        to_world = mesh.ComputeLocalToWorldTransform(0)
        heights = [to_world.Transform(point)[2] for point in mesh.GetPointsAttr().Get(0)]
        assert np.mean(heights) == pytest.approx(5 + rig_height, abs=1e-5)


def test_usd_meshes_that_are_not_shown_stay_so(pxr, convert):
    marks = {"Shown": "", "Off": 'token visibility = "invisible"', "Rough": 'uniform token purpose = "proxy"'}
    write_usd("".join(f'def Mesh "{name}" {{\n{MESH}{mark}\n}}\n' for name, mark in marks.items()))
    assert convert("in.usda", "out.usdz").warnings == []
    stage = pxr("Usd").Stage.Open("out.usdz")
    meshes = {prim.GetName(): pxr("UsdGeom").Mesh(prim) for prim in stage.Traverse() if prim.GetTypeName() == "Mesh"}
    assert {
        name: (each.ComputeVisibility(), each.ComputePurpose(), each.GetFaceCount()) for name, each in meshes.items()
    } == {
        "Shown": ("inherited", "default", 32),
        "Off": ("invisible", "default", 32),
        "Rough": ("inherited", "proxy", 32),
    }
    assert convert("in.usda", "out.glb").warnings == ["Not in the glTF result: hidden objects (Off, Rough)"]
    assert [node["name"] for node in gltf_document(Path("out.glb"))["nodes"]] == ["Shown"]


def test_a_usd_texture_with_a_backslash(pxr, convert):
    Path("wood.png").write_bytes(png())
    before = Path(with_texture(".\\wood.png")).read_bytes()
    assert convert("in.usda", "out.usda").warnings == []
    assert Path(Path("out.usda").read_text().split("@")[1]).read_bytes() == png()
    assert Path("in.usda").read_bytes() == before


def test_a_missing_usd_texture_keeps_its_path_however_often_the_file_is_read(pxr, convert):
    with_texture("./maps/gone.png")
    for result in (Path("one.usda"), Path("two.usda")):
        assert convert("in.usda", result).warnings == ["The texture 'gone.png' is missing: put it beside the model"]
        assert Path(result.read_text().split("@")[1]) == Path("maps/gone.png")


def test_a_missing_usd_reference_is_named(convert):
    write_usd(f'def Mesh "Body" {{\n{MESH}}}\ndef Xform "Wheel" (references = @./wheel.usda@) {{\n}}')
    assert "'wheel.usda', which cannot be found" in convert("in.usda", "out.usda").warnings[-1]


def test_usd_variants_shaders_and_schemas_that_are_lost_are_named(pxr, convert):
    choices = "".join(f'"{name}" {{\ndef Mesh "{name}" {{\n{MESH}}}\n}}\n' for name in ("tall", "wide"))
    write_usd(
        'def Xform "Asset" (\nvariants = { string build = "tall" }\nprepend variantSets = "build"\n'
        f'prepend apiSchemas = ["PhysicsRigidBodyAPI"]\n) {{\nvariantSet "build" = {{\n{choices}}}\n}}'
    )
    assert convert("in.usda", "a.usda").warnings == [
        "Not in the USD result: variants (build=wide); PhysicsRigidBodyAPI"
    ]
    with_material('def Shader "Main" {\nuniform token info:id = "ND_marble"\ntoken outputs:out\n}\n', "mtlx:surface")
    assert convert("in.usda", "b.usda").warnings == ["Not in the USD result: material settings (ND_marble)"]
