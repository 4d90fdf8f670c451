"""What an artist sees and does in a window. Each check is a generator that takes a `User`."""

from contextlib import contextmanager
from functools import partial

import bpy
import bmesh
import numpy as np
from mathutils.bvhtree import BVHTree

from hermitri.modifier import helpers, rebinding, stored, writing
from hermitri.tracking.status import status_of

ops = bpy.ops


@contextmanager
def counted(holder, name):
    calls, function = [], getattr(holder, name)
    setattr(holder, name, lambda *arguments, **keywords: calls.append(1) or function(*arguments, **keywords))
    try:
        yield calls
    finally:
        setattr(holder, name, function)


def surface():
    """The vertices that the viewport shows, and the angles between its faces."""
    shown = bpy.context.object.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = bmesh.new()
    mesh.from_mesh(shown.to_mesh())
    shown.to_mesh_clear()
    return np.array([each.co for each in mesh.verts]), np.array([each.calc_face_angle(0) for each in mesh.edges])


def bound_faces():
    return len(helpers.helpers_of(bpy.context.object.modifiers["Hermitri"])[stored.VIEWPORT.surface].data.polygons)


def add_potato(user, mode="SURFACE"):
    """96 quads, none of them on a plane or a sphere."""
    user.call(ops.mesh.primitive_cube_add)
    mesh = bmesh.new()
    mesh.from_mesh(bpy.context.object.data)
    bmesh.ops.subdivide_edges(mesh, edges=mesh.edges[:], cuts=3, use_grid_fill=True)
    for vertex in mesh.verts:
        x, y, z = direction = vertex.co.normalized()
        vertex.co = direction * (1.2 + 0.12 * np.sin(3 * x + 1) * np.cos(2 * y + z) + 0.15 * z * z)
    mesh.to_mesh(bpy.context.object.data)
    user.call(ops.object.shade_smooth)
    user.call(ops.hermitri.add_modifier, mode=mode)
    yield from user.settle()


def assert_sound():
    cage = bmesh.from_edit_mesh(bpy.context.object.data)
    points, angles = surface()
    tree = BVHTree.FromBMesh(cage)
    assert len(points) > 12 * len(cage.verts), "it is coarse"
    assert max(tree.find_nearest(point)[3] for point in points.tolist()) < 0.2, "it strays from faces of size 0.5"
    assert np.mean(angles > 1) < 0.03, "it is crumpled"


def extrude(user):
    yield from user.point_at(user.select_faces(lambda center: center.dot((0.6, -0.6, 0.7))))
    yield from user.press("E")
    yield from user.move_by(15, 60)


def inset(user):
    yield from user.point_at(user.select_faces(lambda center: center.dot((0.3, -1, -0.2))))
    yield from user.move_by(80, 0)
    yield from user.press("I")
    yield from user.move_by(-16, 0)


def bevel(user):
    yield from user.point_at(user.select_faces(lambda center: center.dot((-0.4, -1, 0.4))))
    yield from user.move_by(60, 0)
    yield from user.press("B", ctrl=True)
    yield from user.move_by(16, 0)


def loop_cut(user):
    yield from user.point_at((0.9, -0.5, -0.55))
    yield from user.press("R", ctrl=True)
    yield from user.move_by(2, 2)
    yield from user.press("LEFTMOUSE")
    yield from user.move_by(6, 6)


def knife(user):
    yield from user.point_at((-0.3, -0.9, -0.65))
    yield from user.press("K")
    yield from user.press("LEFTMOUSE")
    yield from user.move_by(120, -10)
    yield from user.press("LEFTMOUSE")


def crease(user):
    yield from user.point_at(user.select_faces(lambda center: center.dot((0.6, -0.6, 0.7))))
    yield from user.move_by(60, 0)
    yield from user.press("E", shift=True)
    yield from user.move_by(40, 0)


def drag(user):
    yield from user.point_at(user.select_faces(lambda center: center.dot((1, 0.2, 0))))
    yield from user.press("G")
    yield from user.move_by(40, 10)


GESTURES = {
    extrude: "MESH_OT_extrude",
    inset: "MESH_OT_inset",
    bevel: "MESH_OT_bevel",
    loop_cut: "MESH_OT_loopcut_slide",
    knife: "MESH_OT_knife_tool",
    crease: "TRANSFORM_OT_edge_crease",
    drag: "TRANSFORM_OT_translate",
}


def modeling(user, mode):
    """Each operator shows a sound surface while it runs, and binds nothing. Undo and redo retrace them all."""
    yield from add_potato(user, mode=mode)
    yield from user.press("TAB")
    yield from user.settle()
    history = [surface()[0]]
    with counted(rebinding, "recipes_of") as readings:
        for gesture, operator in GESTURES.items():
            with counted(writing.Binding, "write") as bindings:
                yield from gesture(user)
                yield from user.linger()
                assert any(name.startswith(operator) for name in user.running()), (operator, user.running())
                assert not bindings, f"{operator} is still running"
                yield from user.take_picture(f"{mode.lower()}-{gesture.__name__}")
                assert_sound()
                assert gesture is knife or not np.array_equal(surface()[0], history[-1]), f"{operator} shows nothing"
                yield from user.press("RET")
                yield from user.settle()
                assert len(bindings) == (mode == "SURFACE" and gesture is not drag), operator
            assert_sound()
            history.append(surface()[0])
            assert not np.array_equal(history[-1], history[-2]), f"{operator} did nothing"

        for states, shift in (history[-2::-1], False), (history[1:], True):
            for wanted in states:
                yield from user.press("Z", ctrl=True, shift=shift)
                yield from user.settle()
                assert np.array_equal(surface()[0], wanted), "redo" if shift else "undo"
        assert bool(readings) == (mode == "SURFACE")

    edited = BVHTree.FromObject(bpy.context.object, bpy.context.evaluated_depsgraph_get())
    yield from user.press("TAB")
    yield from user.settle()
    yield from user.take_picture(f"{mode.lower()}-done")
    points = surface()[0]
    assert not status_of(bpy.context.object, bpy.context.object.modifiers["Hermitri"]).error
    assert len(bpy.context.object.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons) == bound_faces()
    assert not bpy.context.object.modifiers["Hermitri"].node_warnings
    assert np.quantile([edited.find_nearest(point)[3] for point in points.tolist()], 0.99) < 0.04, "leaving pops"


def canceled_extrusion(user):
    """It leaves faces with no area, which the next drag opens."""
    yield from add_potato(user)
    yield from user.press("TAB")
    with counted(writing.Binding, "write") as bindings:
        yield from extrude(user)
        yield from user.press("RIGHTMOUSE")
        yield from user.settle()
        yield from user.press("G")
        yield from user.move_by(15, 60)
        assert_sound()
        assert not bindings
        yield from user.press("LEFTMOUSE")
        yield from user.settle()
        assert len(bindings) == 1


def selection_shows(user, mode):
    yield from add_potato(user, mode=mode)
    yield from user.press("TAB")
    center = user.select_faces(lambda center: center.dot((0.5, -1, 0.3)))
    yield from user.wait_until(lambda: user.color_at(center) @ (1, 0, -1) > 0.05)  # Orange.


def weights_show(user, mode):
    yield from add_potato(user, mode=mode)
    owner = bpy.context.object
    owner.vertex_groups.new(name="Full").add(range(len(owner.data.vertices)), 1, "REPLACE")
    owner.vertex_groups.new(name="Empty")
    user.call(ops.object.mode_set, mode="WEIGHT_PAINT")
    for group, red_over_blue in ("Full", 1), ("Empty", -1):
        user.call(ops.object.vertex_group_set_active, group=group)
        yield from user.wait_until(lambda sign=red_over_blue: user.color_at((0.2, -0.3, 0.3)) @ (sign, 0, -sign) > 0.2)


def render_binds_what_is_off(user):
    """The render has a thread of its own."""
    rendered = []

    class FaceCounter(bpy.types.RenderEngine):
        bl_idname = bl_label = "FACE_COUNTER"

        def render(self, depsgraph):
            rendered.extend(len(each.data.polygons) for each in depsgraph.objects if each.type == "MESH")

    yield from add_potato(user)
    owner, render = bpy.context.object, bpy.context.scene.render
    owner.modifiers["Hermitri"].show_viewport, owner.hermitri_modifier.segments = False, 3
    yield from user.settle()
    assert bound_faces() == 96 * 4**2
    bpy.utils.register_class(FaceCounter)
    bpy.context.preferences.view.render_display_type = "NONE"
    engine, render.engine, render.resolution_percentage = render.engine, FaceCounter.bl_idname, 1
    yield from user.press("F12")
    yield from user.wait_until(lambda: rendered and not bpy.app.is_job_running("RENDER"))
    render.engine = engine
    bpy.utils.unregister_class(FaceCounter)
    assert rendered == [96 * 3**2]


def a_large_binding_asks(user):
    yield from add_potato(user)
    limit, rebinding.ASKING_GIGABYTES = rebinding.ASKING_GIGABYTES, 0.001
    try:
        bpy.context.object.hermitri_modifier.segments = 12
        yield from user.settle()
        with user.in_viewport():
            assert ops.hermitri.rebind("INVOKE_DEFAULT") == {"RUNNING_MODAL"}
        yield from user.linger()
        yield from user.take_picture("asking")
        assert bound_faces() == 96 * 4**2
        yield from user.press("RET")
        yield from user.wait_until(lambda: bound_faces() == 96 * 12**2)
    finally:
        rebinding.ASKING_GIGABYTES = limit


def playing_leaves_a_still_object_alone(user):
    """Although the node group has drivers that read the scene."""
    yield from add_potato(user)
    frames = []

    def note(scene, depsgraph):
        frames.append(any(each.is_updated_geometry for each in depsgraph.updates))

    bpy.app.handlers.frame_change_post.append(note)
    with counted(rebinding, "recipes_of") as readings:
        yield from user.press("SPACE")
        yield from user.wait_until(lambda: len(frames) > 8)
        yield from user.press("SPACE")
    bpy.app.handlers.frame_change_post.remove(note)
    assert not any(frames[2:8])
    assert not readings


def a_live_result_follows_a_drag(user):
    user.call(ops.mesh.primitive_ico_sphere_add, subdivisions=1)
    source = bpy.context.object
    user.call(ops.hermitri.refine)
    bpy.context.object.hermitri.live = True
    bpy.context.object.select_set(False)
    bpy.context.view_layer.objects.active = source
    source.select_set(True)
    user.call(ops.ed.undo_push)

    def width():
        return bpy.data.objects["Icosphere Refined"].dimensions.x

    yield from user.press("TAB")
    before = width()
    yield from drag(user)
    yield from user.wait_until(lambda: width() > before + 0.1)
    yield from user.press("RET")
    yield from user.press("Z", ctrl=True)
    yield from user.wait_until(lambda: abs(width() - before) < 1e-5)


ALL = {
    **{
        f"{check.__name__} in {mode.title()} mode": partial(check, mode=mode)
        for check in (modeling, selection_shows, weights_show)
        for mode in ("SURFACE", "CAGE")
    },
    **{
        check.__name__: check
        for check in (
            canceled_extrusion,
            render_binds_what_is_off,
            a_large_binding_asks,
            a_live_result_follows_a_drag,
            playing_leaves_a_still_object_alone,
        )
    },
}
