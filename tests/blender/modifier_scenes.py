"""Add the modifier, and read what an object's stack makes of its mesh."""

from contextlib import contextmanager

import numpy as np
import pytest
from scenes import activate, bmesh, bpy, evaluated, from_arrays, mathutils, positions, refine

from hermitri.modifier import handlers, stack, writing
from hermitri.modifier.nodes.group import node_group


@pytest.fixture(autouse=True)
def empty_scene(addon):
    """Import this to keep the node group from test to test: generating it takes longer than most of them."""
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if bpy.data.filepath or bpy.data.libraries or len(bpy.data.node_groups) != 1:
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    node_group()
    data = bpy.data
    data.batch_remove([*data.objects, *data.meshes, *data.materials, *data.armatures, *data.actions, *data.collections])
    bpy.context.scene.frame_set(1)


@contextmanager
def without_rebinding():
    handlers.unregister()
    try:
        yield
    finally:
        handlers.register()


def add_modifier(source, **options):
    activate(source)
    assert bpy.ops.hermitri.add_modifier(**options) == {"FINISHED"}
    return source


def edit(source, change):
    edited = bmesh.new()
    edited.from_mesh(source.data)
    change(edited)
    edited.to_mesh(source.data)
    source.data.update()


def poke(edited):
    bmesh.ops.poke(edited, faces=edited.faces[:1])


def count_bindings(monkeypatch):
    written, write = [], writing.Binding.write
    monkeypatch.setattr(writing.Binding, "write", lambda *args, **more: written.append(1) or write(*args, **more))
    return written


def shown(owner):
    return positions(evaluated(owner))


def face_count(owner):
    return len(evaluated(owner).data.polygons)


def refined_copy(owner, **options):
    """The vertices that Refine gives for a copy of `owner` without the modifier, with its other modifiers applied."""
    before, active = {*bpy.data.objects, *bpy.data.meshes}, bpy.context.object
    copy = owner.copy()
    copy.data = owner.data.copy()
    for modifier in stack.modifiers_of(copy):
        copy.modifiers.remove(modifier)
    bpy.context.scene.collection.objects.link(copy)
    vertices = shown(refine(copy, **options))
    bpy.data.batch_remove({*bpy.data.objects, *bpy.data.meshes} - before)
    activate(active)
    return vertices


def farthest(points, targets):
    """The largest distance from one of `points` to the nearest of `targets`."""
    tree = mathutils.kdtree.KDTree(len(targets))
    for index, target in enumerate(targets.tolist()):
        tree.insert(target, index)
    tree.balance()
    return max(tree.find(point)[2] for point in points.tolist())


def lumpy():
    """A closed mesh of triangles, quads and a hexagon, with no symmetry."""
    turns = np.arange(6) * np.pi / 3
    rings = [
        (radius * np.cos(turns), radius * np.sin(turns), np.full(6, z))
        for radius, z in [(0.6, -0.8), (1, -0.2), (0.8, 0.5)]
    ]
    vertices = np.vstack([*(np.stack(ring, axis=1) for ring in rings), [0, 0, 1]])
    faces = [[5, 4, 3, 2, 1, 0]]
    for side in range(6):
        after = (side + 1) % 6
        faces += [[ring + side, ring + after, ring + 6 + after, ring + 6 + side] for ring in (0, 6)]
        faces.append([12 + side, 12 + after, 18])
    return from_arrays(vertices + np.random.default_rng(1).uniform(-0.06, 0.06, vertices.shape), faces)
