"""Build scenes and read meshes for the Blender tests. Importing this skips a test file if bpy is missing."""

import numpy as np
import pytest

bpy = pytest.importorskip("bpy")
bmesh = pytest.importorskip("bmesh")
mathutils = pytest.importorskip("mathutils")


def primitive(kind, **options):
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    return bpy.context.object


def ball(subdivisions=1):
    """An icosahedron by default: 12 vertices and 20 faces on the unit sphere."""
    sphere = primitive("ico_sphere", subdivisions=subdivisions)
    sphere.data.shade_smooth()
    return sphere


def from_arrays(vertices, faces, edges=(), name="Mesh"):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(vertices, float).tolist(), edges, [list(map(int, face)) for face in faces])
    mesh.shade_smooth()
    created = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(created)
    return activate(created)


def split_apart(source):
    """A copy with three vertices of its own for each triangle, as a glTF import has."""
    corners = positions(source)[corner_verts(source)]
    return from_arrays(corners, np.arange(len(corners)).reshape(-1, 3))


def activate(*objects):
    bpy.context.view_layer.update()
    for other in bpy.context.selected_objects:
        other.select_set(False)
    for chosen in objects:
        chosen.select_set(True)
    bpy.context.view_layer.objects.active = objects[0]
    return objects[0]


def refine(source, **options):
    activate(source)
    assert bpy.ops.hermitri.refine(**options) == {"FINISHED"}
    return bpy.context.object


def update(result):
    activate(result)
    assert bpy.ops.hermitri.update() == {"FINISHED"}


def edit_faces(source, is_chosen):
    """Enter Edit mode with the faces selected whose center `is_chosen`."""
    activate(source)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="FACE")
    bpy.ops.mesh.select_all(action="DESELECT")
    editable = bmesh.from_edit_mesh(source.data)
    for face in editable.faces:
        if is_chosen(face.calc_center_median()):
            face.select_set(True)
    bmesh.update_edit_mesh(source.data)
    return editable


def refine_faces(source, is_chosen, **options):
    edit_faces(source, is_chosen)
    before = set(bpy.data.objects)
    assert bpy.ops.hermitri.refine(**options) == {"FINISHED"}
    bpy.ops.object.mode_set(mode="OBJECT")
    (result,) = set(bpy.data.objects) - before
    return result


def read(collection, field, width=1, dtype=np.float32):
    values = np.empty(len(collection) * width, dtype)
    collection.foreach_get(field, values)
    return values.reshape(-1, width) if width > 1 else values


def positions(owner):
    return read(owner.data.vertices, "co", 3).astype(float)


def move_vertices(owner, moved):
    owner.data.vertices.foreach_set("co", np.ravel(moved))
    owner.data.update()


def evaluated(owner):
    return owner.evaluated_get(bpy.context.evaluated_depsgraph_get())


def corner_verts(owner):
    return read(owner.data.loops, "vertex_index", 1, np.int32)


def edge_ends(owner):
    return positions(owner)[read(owner.data.edges, "vertices", 2, np.int32)]


def face_centers(owner):
    return read(owner.data.polygons, "center", 3)


def faces_per_edge(owner):
    return np.bincount(read(owner.data.loops, "edge_index", 1, np.int32), minlength=len(owner.data.edges))


def largest_crease(owner):
    """The largest angle in degrees between two neighboring faces of a closed mesh."""
    sizes = read(owner.data.polygons, "loop_total", 1, np.int32)
    normals = np.repeat(read(owner.data.polygon_normals, "vector", 3), sizes, axis=0)
    by_edge = normals[np.argsort(read(owner.data.loops, "edge_index", 1, np.int32))]
    return np.degrees(2 * np.arcsin(np.linalg.norm(by_edge[::2] - by_edge[1::2], axis=1).max() / 2))


def gaps(points, targets):
    """The distance from each of `points` to the nearest of `targets`."""
    return np.linalg.norm(points[:, None] - targets[None], axis=2).min(axis=1)


def weights(owner):
    """(vertices, groups)"""
    table = np.zeros((len(owner.data.vertices), len(owner.vertex_groups)))
    for vertex in owner.data.vertices:
        for item in vertex.groups:
            table[vertex.index, item.group] = item.weight
    return table


def add_group(owner, name, values):
    group = owner.vertex_groups.new(name=name)
    for index in np.flatnonzero(values):
        group.add([int(index)], float(values[index]), "REPLACE")
    return group


def add_shape(owner, name, moved):
    if not owner.data.shape_keys:
        owner.shape_key_add(name="Basis")
    block = owner.shape_key_add(name=name, from_mix=False)
    block.points.foreach_set("co", np.ravel(moved))
    block.value = 0
    return block


def add_rig(owner):
    """One bone that holds every vertex, and rises by 2 between frames 1 and 3."""
    bpy.ops.object.armature_add()
    rig = bpy.context.object
    bone = rig.pose.bones[0]
    bone.keyframe_insert("location", frame=1)
    bone.location.y = 2  # A bone's Y runs along it, which is up.
    bone.keyframe_insert("location", frame=3)
    bpy.context.scene.frame_set(1)
    add_group(owner, bone.name, np.ones(len(owner.data.vertices)))
    owner.modifiers.new("Armature", "ARMATURE").object = rig
    return rig


def inventory():
    """All that a failed operator must leave as it was."""
    objects = {
        each.name: (each.data and each.data.name, each.display_type, each.hide_render, each.select_get())
        for each in bpy.context.scene.objects
    }
    blocks = [collection.keys() for collection in (bpy.data.objects, bpy.data.meshes, bpy.data.shape_keys)]
    return objects, blocks, bpy.context.mode, bpy.context.object and bpy.context.object.name


def refusal(operator, **options):
    """The one sentence with which `operator` refuses, having changed nothing."""
    before = inventory()
    with pytest.raises(RuntimeError) as caught:
        operator(**options)
    message = str(caught.value).strip()
    assert "\n" not in message
    assert inventory() == before
    return message


def live(source, **options):
    result = refine(source, **options)
    result.hermitri.live = True
    return result


def world_positions(owner):
    shown = evaluated(owner)
    matrix = np.array(shown.matrix_world)
    return positions(shown) @ matrix[:3, :3].T + matrix[:3, 3]


def reopen(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "scene.blend"), load_ui=False)
    return bpy.data.objects


def pass_through_nodes():
    """A node group that leaves its geometry as it is."""
    group = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    group.links.new(group.nodes.new("NodeGroupInput").outputs[0], group.nodes.new("NodeGroupOutput").inputs[0])
    return group


def node_input(modifier, name, *value):
    """Read an input of a Geometry Nodes modifier, or set it."""
    identifier = modifier.node_group.interface.items_tree[name].identifier
    if hasattr(modifier, "properties"):
        socket = getattr(modifier.properties.inputs, identifier)
        socket.value = value[0] if value else socket.value
        return socket.value
    if value:
        modifier[identifier] = value[0]
        modifier.id_data.update_tag()
    return modifier[identifier]


def coverage(folder):
    """The alpha of a small Cycles render from the front, 8 units wide, with the bottom row first."""
    scene = bpy.context.scene
    if scene.camera is None:
        scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        scene.camera.location, scene.camera.rotation_euler = (0, -10, 0), (np.pi / 2, 0, 0)
        scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 8
        scene.collection.objects.link(scene.camera)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x = scene.render.resolution_y = 32
    scene.render.film_transparent, scene.render.filepath = True, str(folder / "render.png")
    bpy.ops.render.render(write_still=True)
    return np.reshape(bpy.data.images.load(scene.render.filepath).pixels[:], (32, 32, 4))[:, :, 3]
