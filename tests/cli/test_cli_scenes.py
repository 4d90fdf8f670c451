"""What survives from input to output."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from sample_models import files_in, gltf_document, gltf_triangle_counts, obj_text, stl_triangles

SCENE_FORMATS = ["glb", "gltf", "fbx", "usdc", "blend"]
ALL_FORMATS = ["obj", "stl", "ply", "usd", "usda", "usdz", *SCENE_FORMATS]


def add_ball(bpy, name, **placement):
    """An icosahedron of 20 faces."""
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1, **placement)
    ball = bpy.context.object
    ball.name, ball.data.name = name, f"{name}Mesh"
    return ball


def save(bpy):
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))
    return "in.blend"


def reopen(path):
    from hermitri.cli.conversion import read_scene

    with tempfile.TemporaryDirectory() as scratch:
        read_scene(Path(path).absolute(), Path(scratch), print)


@pytest.mark.parametrize("kind", ALL_FORMATS)
def test_size_place_and_axes_survive_a_round_trip(bpy, convert, kind):
    bpy.ops.mesh.primitive_cube_add(location=(10, 20, 30), scale=(1, 2, 3))
    middle = f"é mid.{kind.upper()}"
    assert convert(save(bpy), middle).error is None
    assert convert(middle, "out.stl").error is None
    corners = stl_triangles(Path("out.stl")).reshape(-1, 3)
    assert np.array([corners.min(0), corners.max(0)]) == pytest.approx(np.array([(9, 18, 27), (11, 22, 33)]), abs=1e-4)


@pytest.mark.parametrize("kind", ["glb", "fbx", "usda"])
def test_centimeters_stay_centimeters(bpy, convert, kind):
    bpy.ops.mesh.primitive_cube_add(size=50, location=(100, 0, 0))
    bpy.context.scene.unit_settings.scale_length = 0.01
    convert(save(bpy), f"mid.{kind}")
    convert(f"mid.{kind}", "out.stl")
    x = stl_triangles(Path("out.stl"))[..., 0]
    assert (x.min(), x.max()) == pytest.approx((0.75, 1.25))


def test_a_usd_file_in_centimeters_with_y_up(bpy, convert):
    Path("in.usda").write_text(
        '#usda 1.0\n(\nmetersPerUnit = 0.01\nupAxis = "Y"\n)\ndef Mesh "Sail" {\n'
        "int[] faceVertexCounts = [3]\nint[] faceVertexIndices = [0, 1, 2]\n"
        "point3f[] points = [(0, 0, 0), (100, 0, 0), (0, 300, 0)]\n}\n"
    )
    outcome = convert("in.usda", "out.stl", segments=1)
    if bpy.app.version < (4, 4):
        assert "meter" in outcome.warnings[0]
    else:
        assert stl_triangles(Path("out.stl")).max((0, 1)) == pytest.approx((1, 0, 3), abs=1e-6)


@pytest.mark.parametrize("kind", SCENE_FORMATS)
def test_motion_from_usd_keeps_its_speed_and_needs_no_input_file(bpy, convert, kind):
    def sail(name, end):
        return (
            f'def Xform "{name}" {{\ndouble3 xformOp:translate.timeSamples = {{0: (0, 0, 0), 48: ({end}, 0, 0)}}\n'
            f'uniform token[] xformOpOrder = ["xformOp:translate"]\ndef Mesh "{name}Sail" {{\n'
            "int[] faceVertexCounts = [3]\nint[] faceVertexIndices = [0, 1, 2]\n"
            "point3f[] points = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]\n}\n}\n"
        )

    header = 'metersPerUnit = 1\nupAxis = "Z"\ntimeCodesPerSecond = 48\nstartTimeCode = 0\nendTimeCode = 48'
    Path("in.usda").write_text(f"#usda 1.0\n(\n{header}\n)\n{sail('Slow', 2)}{sail('Fast', 6)}")
    outcome = convert("in.usda", f"out.{kind}")
    Path("in.usda").unlink()
    reopen(f"out.{kind}")
    bpy.context.scene.frame_set(bpy.context.scene.render.fps // 2)
    places = sorted(obj.matrix_world.translation.x for obj in bpy.data.objects if obj.type == "MESH")
    if bpy.app.version < (4, 4):
        assert "24 frames" in outcome.warnings[0]
    assert places == pytest.approx([0.5, 1.5] if bpy.app.version < (4, 4) else [1, 3], abs=1e-4)


@pytest.mark.parametrize("kind", SCENE_FORMATS)
def test_names_hierarchy_materials_and_motion_survive(bpy, convert, kind):
    body, moon = add_ball(bpy, "Body"), add_ball(bpy, "Moon", location=(0, 3, 0))
    moon.parent = body
    moon.data.materials.append(bpy.data.materials.new("Cheese"))
    for frame, height in [(0, 0), (8, 4)]:
        body.location.z = height
        body.keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 8
    convert(save(bpy), f"mid.{kind}")
    convert(f"mid.{kind}", f"out.{kind}")
    reopen(f"out.{kind}")

    assert [len(obj.data.polygons) for obj in bpy.data.objects if obj.type == "MESH"] == [320, 320]
    # Before 4.4, Blender names an object from USD after its mesh.
    moon = bpy.data.objects["MoonMesh" if kind == "usdc" and bpy.app.version < (4, 4) else "Moon"]
    assert moon.parent.name == "Body"
    assert moon.active_material.name == "Cheese"
    for frame, height in [(0, 0), (8, 4)]:
        bpy.context.scene.frame_set(frame)
        assert moon.matrix_world.translation[:] == pytest.approx((0, 3, height), abs=1e-4)


@pytest.mark.parametrize("kind", SCENE_FORMATS)
@pytest.mark.parametrize("moved_by", ["keyframes", "bone"])
def test_a_mesh_that_moves_by_itself_survives(bpy, convert, kind, moved_by):
    mover = ball = add_ball(bpy, "Ball")
    if moved_by == "bone":
        bpy.ops.object.armature_add()
        ball.parent, ball.parent_type, ball.parent_bone = bpy.context.object, "BONE", "Bone"
        mover = ball.parent.pose.bones[0]
    for frame in (0, 4):
        mover.location.x = frame
        mover.keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 4
    convert(save(bpy), f"out.{kind}")
    reopen(f"out.{kind}")
    (ball,) = (obj for obj in bpy.data.objects if obj.type == "MESH")
    for frame in (0, 4):
        bpy.context.scene.frame_set(frame)
        assert ball.matrix_world.translation.x == pytest.approx(frame, abs=1e-4)


@pytest.mark.parametrize("kind", ["glb", "fbx", "blend"])
def test_instances_go_on_sharing_one_mesh(bpy, convert, kind):
    bpy.context.scene.collection.objects.link(add_ball(bpy, "Ball").copy())
    convert(save(bpy), f"out.{kind}")
    reopen(f"out.{kind}")
    assert [(mesh.name, mesh.users, len(mesh.polygons)) for mesh in bpy.data.meshes] == [("BallMesh", 2, 80)]


@pytest.mark.parametrize("kind", ["glb", "usda"])
def test_the_meshes_of_an_instanced_collection_are_refined(bpy, convert, kind):
    ball, parts = add_ball(bpy, "Ball"), bpy.data.collections.new("Parts")
    ball.users_collection[0].objects.unlink(ball)
    parts.objects.link(ball)
    for x in (0, 5):
        bpy.ops.object.collection_instance_add(collection="Parts", location=(x, 0, 0))
    convert(save(bpy), f"mid.{kind}")
    convert(f"mid.{kind}", "out.stl")
    assert len(stl_triangles(Path("out.stl"))) == 2 * 20 * 4 * 4


def test_a_rig_and_its_shape_keys_reach_gltf(bpy, convert):
    bpy.ops.object.armature_add()
    rig, ball = bpy.context.object, add_ball(bpy, "Ball")
    ball.parent = ball.modifiers.new("Rig", "ARMATURE").object = rig
    ball.vertex_groups.new(name="Bone").add(range(12), 1, "REPLACE")
    ball.shape_key_add(name="Basis")
    smile = ball.shape_key_add(name="Smile")
    smile.data[0].co.z -= 0.2
    for frame in (0, 1):
        smile.value = rig.pose.bones[0].location.x = frame
        smile.keyframe_insert("value", frame=frame * 5)
        rig.pose.bones[0].keyframe_insert("location", frame=frame * 5)
    convert(save(bpy), "mid.glb")
    convert("mid.glb", "out.glb")
    document = gltf_document(Path("out.glb"))
    (mesh,) = document["meshes"]
    assert list(gltf_triangle_counts(document).values()) == [320]
    assert {"Armature", "Bone", "Ball"} <= {node["name"] for node in document["nodes"]}
    assert mesh["extras"]["targetNames"] == ["Smile"]
    assert "WEIGHTS_0" in mesh["primitives"][0]["attributes"]
    moved = {channel["target"]["path"] for animation in document["animations"] for channel in animation["channels"]}
    assert {"translation", "weights"} <= moved


@pytest.mark.parametrize("scale", [1, 100])
def test_a_posed_gltf_rig_keeps_its_pose_and_what_hangs_on_its_bones(bpy, convert, scale):
    bpy.ops.object.armature_add(radius=1 / scale)
    rig, body, hat = bpy.context.object, add_ball(bpy, "Body", radius=1 / scale), add_ball(bpy, "Hat", radius=1 / scale)
    rig.scale = [scale] * 3
    body.parent = body.modifiers.new("Rig", "ARMATURE").object = rig
    body.vertex_groups.new(name="Bone").add(range(12), 1, "REPLACE")
    hat.parent, hat.parent_type, hat.parent_bone = rig, "BONE", "Bone"
    hat.location.y = 2 / scale  # From the tip of the bone, which points up.
    bpy.ops.export_scene.gltf(filepath=str(Path("in.gltf").absolute()), export_format="GLTF_SEPARATE")
    document = gltf_document(Path("in.gltf"))
    (skin,) = document["skins"]
    (skin["skeleton"],) = skin["joints"]
    document["nodes"][skin["skeleton"]]["translation"] = [5 / scale, 0, 0]
    Path("in.gltf").write_text(json.dumps(document))
    convert("in.gltf", "mid.glb", segments=1)
    convert("mid.glb", "out.stl", segments=1)
    centers = stl_triangles(Path("out.stl")).reshape(2, -1, 3).mean(axis=1)
    assert centers[centers[:, 2].argsort()] == pytest.approx(np.array([(5, 0, 0), (5, 0, 3)]), abs=1e-3)


def test_things_that_move_together_still_do_in_fbx(bpy, convert):
    runner, face = add_ball(bpy, "Runner"), add_ball(bpy, "Face")
    face.shape_key_add(name="Basis")
    smile = face.shape_key_add(name="Smile")
    smile.data[0].co.z -= 0.2
    for frame in (0, 4):
        runner.location.x = smile.value = frame / 4
        runner.keyframe_insert("location", frame=frame)
        smile.keyframe_insert("value", frame=frame)
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 4
    convert(save(bpy), "out.fbx")
    reopen("out.fbx")
    for frame in (0, 4):
        bpy.context.scene.frame_set(frame)
        values = bpy.data.objects["Runner"].location.x, bpy.data.shape_keys[0].key_blocks["Smile"].value
        assert values == pytest.approx((frame / 4, frame / 4), abs=1e-4)


def test_clips_keep_their_length_in_gltf_and_usd_says_what_it_drops(bpy, convert):
    ball = add_ball(bpy, "Ball")
    for name, last_frame in [("Hop", 2.5), ("Roll", 7)]:
        for frame in (0, last_frame):
            ball.location.x = frame
            ball.keyframe_insert("location", frame=frame)
        action, ball.animation_data.action = ball.animation_data.action, None
        action.name = name
        ball.animation_data.nla_tracks.new().strips.new(name, 0, action)
    bpy.ops.export_scene.gltf(filepath=str(Path("in.glb").absolute()), export_force_sampling=False)
    convert("in.glb", "out.glb")
    document = gltf_document(Path("out.glb"))
    ends = {
        clip["name"]: document["accessors"][clip["samplers"][0]["input"]]["max"][0] for clip in document["animations"]
    }
    assert ends == pytest.approx({"Hop": 2.5 / 24, "Roll": 7 / 24})
    assert "one animation" in convert("in.glb", "out.usda").warnings[0]


def test_a_driver_still_reads_the_shape_keys(bpy, convert):
    ball, follower = add_ball(bpy, "Ball"), add_ball(bpy, "Follower")
    ball.shape_key_add(name="Basis")
    ball.shape_key_add(name="Smile")
    target = follower.driver_add("location", 0).driver.variables.new().targets[0]
    target.id_type, target.id = "KEY", ball.data.shape_keys
    convert(save(bpy), "out.blend")
    reopen("out.blend")
    target = bpy.data.objects["Follower"].animation_data.drivers[0].driver.variables[0].targets[0]
    assert target.id == bpy.data.objects["Ball"].data.shape_keys
    assert len(target.id.key_blocks["Smile"].data) == 42


@pytest.mark.parametrize("use_modifiers", [False, True])
def test_a_modifier_acts_exactly_once(bpy, convert, use_modifiers):
    add_ball(bpy, "Ball").modifiers.new("Twice", "ARRAY").relative_offset_displace.x = 2
    convert(save(bpy), "out.glb", use_modifiers=use_modifiers)
    assert gltf_triangle_counts(gltf_document(Path("out.glb"))) == {"Ball": 2 * 80}


def test_only_the_chosen_objects_are_refined(bpy, convert):
    for name in ("Wheel.L", "Wheel.R", "Door [old]"):
        add_ball(bpy, name)
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Spare", bpy.data.meshes["Wheel.LMesh"]))
    convert(save(bpy), "out.glb", objects=["Wheel.*", "Door [old]"])
    counts = gltf_triangle_counts(gltf_document(Path("out.glb")))
    assert counts == {"Wheel.L": 80, "Wheel.R": 80, "Door [old]": 80, "Spare": 20}
    assert "choose from Door [old], Spare" in convert("in.blend", "none.glb", objects=["Roof"]).error


def test_a_file_saved_in_edit_mode_is_refined_whole(bpy, convert):
    add_ball(bpy, "Ball")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    convert(save(bpy), "out.stl")
    assert len(stl_triangles(Path("out.stl"))) == 80


def test_scripts_in_a_blend_never_run(bpy, convert, monkeypatch):
    trace = Path("ran").absolute()
    script = bpy.data.texts.new("startup.py")
    script.write(f"open({str(trace)!r}, 'w').close()")
    script.use_module = True
    add_ball(bpy, "Ball")
    assert convert(save(bpy), "out.stl").error is None
    assert not trace.exists()
    bpy.ops.wm.open_mainfile(filepath=str(Path("in.blend").absolute()), use_scripts=True)
    assert trace.exists(), "the script does run in a Blender that trusts the file"


@pytest.mark.parametrize("kind", ["obj", "glb", "gltf", "fbx", "usda", "usdz", "blend"])
@pytest.mark.parametrize("packed", [False, True])
def test_a_texture_is_found_from_the_output(bpy, convert, kind, packed):
    Path("project/in/maps").mkdir(parents=True)
    image = bpy.data.images.new("paint", 2, 2)
    image.pixels = [1, 0, 1, 1] * 4
    image.save(filepath=str(Path("project/in/maps/my paint.png").absolute()))
    Path("project/in/a.mtl").write_text("newmtl Paint\nmap_Kd maps\\my paint.png\n")
    faces = "vt 0 0\nvt 1 0\nvt 0 1\nmtllib a.mtl\nusemtl Paint\nf 1/1 2/2 3/3\n"
    source = Path("project/in/a.obj")
    source.write_text(obj_text(np.eye(3), []) + faces)
    if packed:
        convert(source, source := source.with_suffix(".glb"))
    assert convert(source, f"project/out/b c.{kind}").error is None
    shutil.rmtree("project/in")
    assert not any(name.startswith(".") for name in files_in(Path("project/out")))
    Path("project").rename("moved")
    reopen(f"moved/out/b c.{kind}")
    assert [image.pixels[:4] for image in bpy.data.images if image.source == "FILE"] == [(1, 0, 1, 1)]


def test_a_blend_keeps_its_relative_paths(bpy, convert):
    bpy.data.images.new("paint", 2, 2).save(filepath=str(Path("paint.png").absolute()))
    save(bpy)
    bpy.data.images.load("//paint.png").use_fake_user = True
    add_ball(bpy, "Ball")
    convert(save(bpy), "results/out.blend")
    bpy.ops.wm.open_mainfile(filepath=str(Path("results/out.blend").absolute()))
    assert bpy.data.images["paint.png"].filepath.replace("\\", "/") == "//../paint.png"
