"""What artists do, as actions for random sequences. A new action is one function with the `action` decorator.

Every sequence is also played without Hermitri, where a plain duplicate stands for the result. So an action must store
the same undo steps either way, and may draw from `rng` only in ways that do not depend on Hermitri.
"""

from contextlib import suppress

from scenes import bmesh, bpy, pass_through_nodes

ops = bpy.ops
ACTIONS = {}
SOURCE, RESULT = "Source", "Source Refined"
FOLDER = None  # Where the sequence saves its file.


class TEST_OT_change(bpy.types.Operator):  # noqa: N801
    """Changes properties as the window does: the undo step is stored before any handler runs."""

    bl_idname = "test.change"
    bl_label = "Change"
    bl_options = {"UNDO"}  # noqa: RUF012
    work = None

    def execute(self, context):
        type(self).work()
        return {"FINISHED"}


def _store_whole_file():
    """Once any other object has changed, as a live result does, Blender 5.3 stores the whole file with a step in Edit
    mode. That writes the edited mesh out early, so the sequence without Hermitri has to do the same."""
    if bpy.app.version > (5, 1) and bpy.context.mode == "EDIT_MESH" and "Child" in bpy.data.objects:
        bpy.data.objects["Child"].update_tag()


def change(work):
    if not hasattr(bpy.types, "TEST_OT_change"):
        bpy.utils.register_class(TEST_OT_change)
    _store_whole_file()
    TEST_OT_change.work = work
    ops.test.change("EXEC_DEFAULT", True)


def press(operator, **properties):
    """One undo step, also where Blender refuses."""
    _store_whole_file()
    outcome = set()
    try:
        outcome = operator("EXEC_DEFAULT", True, **properties)
    except RuntimeError as error:
        if "Traceback" in str(error):
            raise
    if "FINISHED" not in outcome:
        ops.ed.undo_push()


def has_hermitri():
    return hasattr(bpy.types.Object, "hermitri")


def press_hermitri(name, **properties):
    press(getattr(ops.hermitri, name), **properties) if has_hermitri() else ops.ed.undo_push()


def in_window():
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    region = next(region for region in area.regions if region.type == "WINDOW")
    return bpy.context.temp_override(window=window, area=area, region=region)


def named(prefix):
    """The objects of this name, and their duplicates."""
    found = [each for each in bpy.context.scene.objects if each.name.partition(".")[0] == prefix]
    return sorted(found, key=lambda each: each.name)


def set_mode(mode):
    if bpy.context.object and bpy.context.object.mode != mode:
        toggles = {"EDIT": ops.object.editmode_toggle, "SCULPT": ops.sculpt.sculptmode_toggle}
        if bpy.context.object.mode != "OBJECT":
            press(toggles[bpy.context.object.mode])
        if mode != "OBJECT":
            press(toggles[mode])


def select(*objects):
    def click():
        for each in bpy.context.view_layer.objects:
            each.select_set(each in objects)
        bpy.context.view_layer.objects.active = objects[0]

    if bpy.context.object != objects[0] or set(bpy.context.selected_objects) != set(objects):
        set_mode("OBJECT")
        change(click)


def action(weight=1, on=SOURCE, mode="OBJECT"):
    """The function gets `rng` and an object of that name, selected and in that mode. `None` leaves things be."""

    def add(function):
        def run(rng):
            if on is None:
                return function(rng)
            if not (candidates := named(on)):
                return None
            select(rng.choice(candidates))
            if mode:
                set_mode(mode)
            return function(rng, bpy.context.object)

        ACTIONS[function.__name__] = (run, weight)
        return function

    return add


def begin(rng):
    """A small source with a hook and a vertex child, and a live result."""
    ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    rng.choice([ops.mesh.primitive_cube_add, lambda: ops.mesh.primitive_ico_sphere_add(subdivisions=1)])()
    source = bpy.context.object
    source.name = SOURCE
    source.data.shade_smooth()
    child = bpy.data.objects.new("Child", None)
    bpy.context.scene.collection.objects.link(child)
    child.parent, child.parent_type = source, "VERTEX"
    child.parent_vertices[0] = 6
    source.modifiers.new("Hook", "HOOK").vertex_indices_set([5, 7])
    if rng.random() < 0.3:
        source.shape_key_add()
        source.shape_key_add().data[0].co.z -= 0.5
    options = {"segments": 2, "use_modifiers": rng.random() < 0.3, "custom_normals": rng.random() < 0.2}
    if has_hermitri():
        ops.hermitri.refine(**options)
        bpy.context.object.hermitri.live = True
    else:
        ops.object.duplicate()
        bpy.context.object.name = RESULT
    ops.ed.undo_push()


def pick_elements(rng, source):
    """Selects one face, which is a step of its own."""
    place = rng.random()

    def click():
        editable = bmesh.from_edit_mesh(source.data)
        for element in (*editable.verts, *editable.edges, *editable.faces):
            element.select = False
        if faces := list(editable.faces):
            faces[int(place * len(faces))].select_set(True)
        editable.select_flush_mode()

    change(click)


def vector(rng):
    """Too long for Live to take it as part of a drag."""
    return [rng.choice([-1, 1]) * rng.uniform(0.15, 0.3) for _ in range(3)]


@action(3, mode="EDIT")
def move_vertices(rng, source):
    pick_elements(rng, source)
    press(ops.transform.translate, value=vector(rng))


@action(4, mode="EDIT")
def change_topology(rng, source):
    pick_elements(rng, source)
    mesh = ops.mesh
    press(rng.choice([mesh.subdivide, mesh.poke, mesh.delete, mesh.quads_convert_to_tris, mesh.mark_sharp]))


@action(mode=None)
def tab(rng, source):
    set_mode("OBJECT" if source.mode == "EDIT" else "EDIT")


@action(2, mode="SCULPT")
def sculpt(rng, source):
    with in_window():  # It stores its own undo step.
        ops.sculpt.mesh_filter(type="INFLATE", strength=rng.uniform(0.2, 0.4), iteration_count=1)


@action(2)
def change_slots(rng, source):
    if rng.random() < 0.3:
        press(rng.choice([ops.object.material_slot_add, ops.object.material_slot_remove]))
    else:
        change(lambda: source.data.materials.append(bpy.data.materials.new("Paint")))


@action(2, mode=None)
def change_layers(rng, source):
    mesh, groups = ops.mesh, ops.object
    if source.mode == "EDIT":
        press(groups.vertex_group_assign_new)
    else:
        press(rng.choice([mesh.uv_texture_add, mesh.uv_texture_remove, groups.vertex_group_add]))


@action(2)
def change_keys(rng, source):
    block, choice, value = source.active_shape_key, rng.randrange(6), rng.random()
    if block is None or choice == 0:
        press(ops.object.shape_key_add, from_mix=False)
    elif choice == 1:
        press(ops.object.shape_key_remove)
    elif choice == 2:
        change(lambda: block.keyframe_insert("value"))
    elif choice == 3:
        change(lambda: block.driver_add("value"))
    elif choice == 4:
        change(lambda: setattr(source, "active_shape_key_index", len(block.id_data.key_blocks) - 1))
    else:
        change(lambda: setattr(block, "value", value))


@action(2)
def add_modifier(rng, source):
    def add_nodes():
        source.modifiers.new("Nodes", "NODES").node_group = pass_through_nodes()

    def add_displacement():
        source.modifiers.new("Displace", "DISPLACE").texture = bpy.data.textures.new("Blend", "BLEND")

    choice = rng.choice(["SOLIDIFY", "MIRROR", "TRIANGULATE", "SIMPLE_DEFORM", add_nodes, add_displacement])
    if len(source.modifiers) < 4:
        change(choice) if callable(choice) else press(ops.object.modifier_add, type=choice)


@action(2)
def take_off_modifier(rng, source):
    if len(source.modifiers) > 1:
        operator = rng.choice([ops.object.modifier_apply, ops.object.modifier_remove, ops.object.modifier_move_up])
        name = source.modifiers[-1].name
        if name == "Hermitri" and operator.idname_py() == "object.modifier_apply":  # That is meant to change a source.
            operator = ops.object.modifier_remove
        press(operator, modifier=name)


@action(2)
def apply_transform(rng, source):
    """Everything moves together, and then one object takes the transform into its mesh."""
    everything = [*named(SOURCE), *named(RESULT)]
    select(*everything)
    press(ops.transform.translate, value=vector(rng))
    press(ops.transform.resize, value=[1.5] * 3, center_override=(0, 0, 0))
    select(rng.choice(everything))
    press(rng.choice([ops.object.transform_apply, lambda *how: ops.object.origin_set(*how, type="ORIGIN_CURSOR")]))


@action(on=RESULT)
def change_setting(rng, result):
    name, value = rng.choice([("segments", 1), ("segments", 3), ("use_modifiers", True), ("use_modifiers", False)])
    change(lambda: has_hermitri() and result.hermitri.version and setattr(result.hermitri, name, value))


@action(on=RESULT)
def switch_live_off_and_on(rng, result):
    """The source gets a new material in between."""
    for is_live in (False, True):
        change(lambda: has_hermitri() and result.hermitri.version and setattr(result.hermitri, "live", is_live))  # noqa: B023
        if not is_live and (sources := named(SOURCE)):
            change(lambda: sources[0].data.materials.append(bpy.data.materials.new("Paint")))


@action(on=RESULT, mode="EDIT")
def look_into_result(rng, result):
    pass


@action(mode=None)
def update_from_source(rng, source):
    press_hermitri("update")


@action()
def make_single_user(rng, source):
    press(ops.object.make_single_user, object=True, obdata=True)


@action(on=None)
def purge_a_material(rng):
    set_mode("OBJECT")
    if bpy.data.materials:
        change(lambda: bpy.data.materials.remove(bpy.data.materials[-1]))


@action(on=RESULT)
def update_or_apply(rng, result):
    press_hermitri(rng.choice(["update", "update", "apply"]))


@action(on=None)
def duplicate(rng):
    if candidates := named(rng.choice([SOURCE, RESULT, RESULT])):
        select(candidates[0])
        set_mode("OBJECT")
        press(ops.object.duplicate, linked=rng.random() < 0.5)


@action(0.5, on=None)
def delete(rng):
    if candidates := named(rng.choice([SOURCE, RESULT])):
        select(candidates[-1])
        set_mode("OBJECT")
        press(ops.object.delete)


@action(on=None)
def change_frame(rng):
    bpy.context.scene.frame_set(rng.randrange(1, 5))


@action(8, on=None)
def undo(rng):
    for _ in range(rng.choice([1, 1, 2, 3, 5])):
        with suppress(RuntimeError):  # There is nothing left to undo.
            ops.ed.undo()


@action(3, on=None)
def undo_and_redo(rng):
    for operator in [ops.ed.undo] * rng.randint(1, 4) + [ops.ed.redo] * rng.randint(1, 4):
        with suppress(RuntimeError):
            operator()


@action(on=None)
def save(rng):
    ops.wm.save_as_mainfile(filepath=f"{FOLDER}/sequence.blend")


@action(on=None)
def reopen(rng):
    set_mode("OBJECT")
    save(rng)
    ops.wm.open_mainfile(filepath=bpy.data.filepath, load_ui=False)
    ops.ed.undo_push()
