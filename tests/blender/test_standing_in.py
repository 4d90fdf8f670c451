import numpy as np
import pytest
from scenes import (
    activate,
    ball,
    bpy,
    coverage,
    edit_faces,
    evaluated,
    live,
    move_vertices,
    pass_through_nodes,
    positions,
    primitive,
    refine,
    refusal,
    reopen,
    update,
)

from hermitri.build import refined_mesh
from hermitri.rna import read_fields
from hermitri.tracking.status import status_of


def play(last_frame):
    for frame in range(1, last_frame + 1):
        bpy.context.scene.frame_set(frame)


def apply(result):
    activate(result)
    bpy.ops.hermitri.apply()


def test_a_rigid_body_falls_as_before_and_apply_makes_it_a_body_of_its_own():
    floor = primitive("plane", size=40, location=(0, 0, -1))
    bpy.ops.rigidbody.object_add(type="PASSIVE")
    source = primitive("cube", location=(0, 0, 1), rotation=(0.3, 0.2, 0))
    bpy.ops.rigidbody.object_add()
    play(30)
    landed = np.array(source.matrix_world)
    play(1)
    result = refine(source)
    play(30)
    assert np.allclose(result.matrix_world, landed, atol=1e-5)
    play(1)
    apply(result)
    bpy.data.objects.remove(source)
    refine(floor)
    play(60)
    assert result.matrix_world.translation.z == pytest.approx(0, abs=0.1)


def test_only_the_result_collides_and_pushes_until_it_is_applied():
    source = ball()
    source.modifiers.new("Collision", "COLLISION")
    bpy.ops.rigidbody.object_add(type="PASSIVE")
    bpy.ops.object.forcefield_toggle()

    def physics(owner):
        return owner.collision.use, any(owner.rigid_body.collision_collections), owner.field.strength > 0

    results = [refine(source), refine(source, use_modifiers=True)]
    assert [physics(each) for each in (source, *results)] == [(False,) * 3, (True,) * 3, (True,) * 3]
    assert all(result.modifiers.keys() == ["Collision"] for result in results)
    for result in results:
        apply(result)
    assert physics(source) == (True,) * 3


def test_no_ray_sees_the_source_until_apply_puts_all_back():
    source = ball()
    source.visible_shadow = False
    before = read_fields(source)
    result = refine(source)
    assert (source.visible_camera, source.visible_glossy) == (False, False)
    assert (result.visible_camera, result.visible_shadow) == (True, False)
    apply(result)
    assert read_fields(source) == before


def test_a_source_that_is_switched_back_on_renders(tmp_path):
    source = ball()
    refine(source).location.x = 100
    assert not coverage(tmp_path).any()
    source.hide_render = False
    assert coverage(tmp_path)[14:18, 14:18].all()


@pytest.mark.parametrize("how", ["keyed", "driven"])
def test_animated_visibility_goes_to_the_result_alone(how):
    source = ball()
    if how == "keyed":
        for frame, source.hide_render in [(1, True), (3, False)]:
            source.keyframe_insert("hide_render", frame=frame)
    else:
        source.driver_add("hide_render").driver.expression = "frame < 3"
    refine(source)
    result = refine(source)
    for frame in (1, 4):
        bpy.context.scene.frame_set(frame)
        assert (source.hide_render, result.hide_render) == (True, frame < 3)
    apply(source)
    bpy.context.scene.frame_set(5)
    assert not source.hide_render
    assert len(source.animation_data.drivers) == (how == "driven")


def test_light_linking_treats_the_result_as_it_did_the_source():
    receivers, source = bpy.data.collections.new("Receivers"), ball()
    bpy.ops.object.light_add()
    bpy.context.object.light_linking.receiver_collection = receivers
    for member in (ball(), source):
        receivers.objects.link(member)
    receivers.collection_objects[1].light_linking.link_state = "EXCLUDE"
    assert receivers.objects.find(refine(source).name) == 2
    assert [each.light_linking.link_state for each in receivers.collection_objects] == ["INCLUDE", "EXCLUDE", "EXCLUDE"]


def instances():
    bpy.context.view_layer.update()
    found = bpy.context.evaluated_depsgraph_get().object_instances
    return [each.parent.name for each in found if each.is_instance]


def scatter_cubes(source):
    group = pass_through_nodes()
    start, end = group.nodes
    scatter, cube, join = (
        group.nodes.new(f"GeometryNode{kind}") for kind in ("InstanceOnPoints", "MeshCube", "JoinGeometry")
    )
    for origin, target in [(start, scatter), (start, join), (scatter, join), (join, end)]:
        group.links.new(origin.outputs[0], target.inputs[0])
    group.links.new(cube.outputs[0], scatter.inputs["Instance"])
    source.modifiers.new("Scatter", "NODES").node_group = group


def instance_child(source):
    source.instance_type = "VERTS"
    primitive("cube", size=1).parent = source


def grow_hair(source):
    source.modifiers.new("Hair", "PARTICLE_SYSTEM")
    hair = source.particle_systems[0].settings
    hair.type, hair.count, hair.hair_length, hair.root_radius = "HAIR", 300, 1, 20


@pytest.mark.parametrize("add", [scatter_cubes, instance_child, grow_hair])
def test_instances_and_hair_still_render_and_the_source_does_not(add, tmp_path):
    source = ball()
    add(source)
    before = coverage(tmp_path).sum()
    result = refine(source, use_modifiers=True)
    assert before > 1.4 * np.pi * 4**2  # Far more than the ball alone.
    assert coverage(tmp_path).sum() == pytest.approx(before, rel=0.2)
    if add is instance_child:
        assert instances() == [source.name] * 12
        source.children[0].scale = (0.1, 0.1, 0.1)
    result.location.x = 100
    assert coverage(tmp_path)[14:18, 14:18].mean() < 0.2


def test_instances_are_shown_once_whatever_use_modifiers_says_or_else_named():
    source = ball()
    scatter_cubes(source)
    assert "instances" in refined_mesh(bpy.context, source, {"use_modifiers": True}).warnings[0]
    result = live(source, segments=1)
    for result.hermitri.use_modifiers in (True, False, True):
        assert instances().count(result.name) == 12


def link_from_library(folder, kind, name, **options):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    with bpy.data.libraries.load(str(folder / "library.blend"), link=True, **options) as (_, linked):
        setattr(linked, kind, [name])
    return getattr(linked, kind)[0]


def test_a_linked_source_stays_out_of_renders_and_its_library_is_followed(tmp_path):
    source = link_from_library(tmp_path, "objects", ball().name)
    bpy.context.scene.collection.objects.link(source)
    activate(source)
    bpy.ops.ed.undo_push()
    bpy.ops.hermitri.refine("EXEC_DEFAULT", True)
    assert "library override" in status_of(bpy.context.object).warnings[0]
    for step, is_hidden in [(bpy.ops.ed.undo, False), (bpy.ops.ed.redo, True)]:
        step()
        assert bpy.data.objects["Icosphere"].hide_render == is_hidden
    bpy.data.objects["Icosphere Refined"].hermitri.live = True
    reopen(tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "library.blend"))
    move_vertices(bpy.data.objects[0], 2 * positions(bpy.data.objects[0]))
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    source, result = bpy.data.objects["Icosphere"], bpy.data.objects["Icosphere Refined"]
    assert (source.hide_render, positions(result)[:, 2].max()) == (True, 2)
    bpy.data.libraries[0].reload()
    bpy.context.view_layer.update()
    source = result.hermitri.source
    assert source.hide_render
    apply(result)
    assert not source.hide_render


@pytest.mark.parametrize("is_editable", [False, True])
def test_an_overridden_source_is_concealed_after_reopening_and_then_put_back(is_editable, tmp_path):
    asset = bpy.data.collections.new("Asset")
    asset.objects.link(ball())
    bpy.context.scene.collection.children.link(asset)
    asset = link_from_library(tmp_path, "collections", "Asset")
    bpy.context.scene.collection.children.link(asset)
    asset = asset.override_hierarchy_create(bpy.context.scene, bpy.context.view_layer, do_fully_editable=is_editable)
    name = refine(asset.objects[0]).name
    result = reopen(tmp_path)[name]
    source = result.hermitri.source
    assert (source.display_type, source.hide_render, source.visible_camera) == ("WIRE", True, False)
    apply(result)
    source = reopen(tmp_path)["Icosphere", None]
    assert (source.display_type, source.hide_render, source.visible_camera) == ("TEXTURED", False, True)


def test_a_linked_result_is_not_said_to_have_lost_its_source(tmp_path):
    result = link_from_library(tmp_path, "objects", live(ball()).name)
    bpy.context.scene.collection.objects.link(result)
    activate(result)
    assert "another file" in refusal(bpy.ops.hermitri.update)


@pytest.mark.parametrize("options", [{}, {"pack": True}] if bpy.app.version >= (5, 0) else [{}], ids=str)
def test_a_material_from_a_library_is_told_from_a_local_one_of_its_name(options, tmp_path):
    bpy.data.materials.new("Gold").use_fake_user = True
    linked = link_from_library(tmp_path, "materials", "Gold", **options)
    source = ball()
    for material in (linked, bpy.data.materials.new("Gold")):
        source.data.materials.append(material)
    assert list(refine(source).data.materials) == list(source.data.materials)
    result = reopen(tmp_path)["Icosphere Refined"]
    update(result)
    assert list(result.data.materials) == list(result.hermitri.source.data.materials)


def linked_duplicates(count):
    ball()
    for _ in range(count - 1):
        bpy.ops.object.duplicate(linked=True)
    return list(bpy.data.objects)


def test_linked_duplicates_share_one_refined_mesh_until_they_differ():
    sources = linked_duplicates(4)
    sources[1].scale = (3, 3, 3)
    sources[3].modifiers.new("Mirror", "MIRROR")
    activate(*sources)
    bpy.ops.hermitri.refine(tolerance=0.01, segments=16)
    first, second, third, mirrored = (bpy.data.objects[f"{each.name} Refined"] for each in sources)
    assert first.data == second.data == third.data != mirrored.data
    assert len(first.data.polygons) > len(mirrored.data.polygons)  # Fine enough for the largest.
    first.hermitri.live = True
    second.hermitri.strength = 0
    apply(third)
    move_vertices(sources[0], 2 * positions(sources[0]))
    assert [positions(evaluated(each))[:, 2].max() for each in (first, second, third)] == [2, 1, 1]


def test_a_twin_that_is_edited_with_the_source_goes_on_sharing():
    source = ball()
    result = live(source)
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.object
    activate(source, twin)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.translate(value=(0, 0, 1))
    bpy.ops.object.mode_set(mode="OBJECT")
    assert result.data == twin.data
    assert np.allclose(positions(evaluated(twin)), positions(refine(source)), atol=1e-5)


def test_a_result_that_was_given_the_source_s_own_mesh_never_writes_to_it():
    source = ball()
    result = live(source)
    result.data = source.data
    edit_faces(source, lambda center: True)
    bpy.ops.object.mode_set(mode="OBJECT")
    update(result)
    assert (len(source.data.polygons), len(result.data.polygons)) == (20, 320)
