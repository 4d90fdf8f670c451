"""Give a result its source's part in the scene: collections, light linking, rigid bodies and instances."""

from typing import Any

import bpy
from bpy.types import Collection, Context, Depsgraph, Object, Scene, SpaceView3D

from ..meshes.modifiers import has_instances
from ..narrowing import present
from ..tracking.history import noting
from .links import link_of

_FOLLOW_CONSTRAINT = "Hermitri Rigid Body"
_INSTANCES = "Hermitri Instances"
_DOUBLED_TYPES = {"FLUID", "DYNAMIC_PAINT"}


def stand_in(context: Context, result: Object, source: Object) -> list[str]:
    """`result` is a new copy of `source`. Returns a warning for each part that it cannot take."""
    warnings = _join_collections(present(context.scene), result, source)
    if isinstance(view := context.space_data, SpaceView3D) and view.local_view:
        present(context.view_layer).update()
        result.local_view_set(view, True)
    if result.rigid_body_constraint:
        result.rigid_body_constraint.enabled = False
    if source.rigid_body and source.rigid_body.type == "ACTIVE" and _FOLLOW_CONSTRAINT not in source.constraints:
        _follow_rigid_body(present(context.scene), result, source)
    if source.library:
        warnings.append("The source is linked, so it renders wherever Hermitri is not enabled: make a library override")
    return warnings + [
        f"The modifier '{modifier.name}' now acts from both objects: remove it from one"
        for modifier in result.modifiers
        if modifier.type in _DOUBLED_TYPES
    ]


def _join_collections(scene: Scene, result: Object, source: Object) -> list[str]:
    warnings = []
    for collection in source.users_collection:
        if collection.library or collection.override_library:
            if _links_lights(collection):
                warnings.append(f"The light linking of '{collection.name}' cannot be carried: make it local")
            continue
        if collection not in result.users_collection:
            collection.objects.link(result)
        _light_linking(collection, result).link_state = _light_linking(collection, source).link_state
    if scene not in result.users_scene:
        scene.collection.objects.link(result)
    return warnings


def _light_linking(collection: Collection, member: Object) -> Any:
    return collection.collection_objects[collection.objects.values().index(member)].light_linking


def _links_lights(collection: Collection) -> bool:
    settings = (each.light_linking for each in bpy.data.objects)
    return any(collection in (each.receiver_collection, each.blocker_collection) for each in settings)


def _simulated_collections() -> list[Collection]:
    worlds = [scene.rigidbody_world for scene in bpy.data.scenes if scene.rigidbody_world]
    return [world.collection for world in worlds if world.collection and not world.collection.library]


def _follow_rigid_body(scene: Scene, result: Object, source: Object) -> None:
    """The source stays the simulated body, keeping its constraints and bake. Two bodies in one place would explode."""
    for simulated in _simulated_collections():
        for collection in (simulated, *simulated.children_recursive):
            if collection in result.users_collection:
                collection.objects.unlink(result)
    if scene not in result.users_scene:
        scene.collection.objects.link(result)
    constraint: Any = result.constraints.new("COPY_TRANSFORMS")
    constraint.name = _FOLLOW_CONSTRAINT
    constraint.target = source


def stop_following_rigid_body(result: Object) -> None:
    """The result becomes a rigid body of its own, with the settings that it was copied with."""
    constraint: Any = result.constraints.get(_FOLLOW_CONSTRAINT)
    if constraint is None:
        return
    for simulated in _simulated_collections():
        if constraint.target in simulated.all_objects.values() and simulated not in result.users_collection:
            simulated.objects.link(result)
    result.constraints.remove(constraint)


def follow_instances(result: Object, depsgraph: Depsgraph, *, may_make_data: bool) -> bool:
    """With Use Modifiers the result shows what else the source's nodes make. Returns whether it is up to date."""
    link = link_of(result)
    if not link.use_modifiers:
        _remove_instances(result)
        return True
    # It is offered once for each source, so that the user can delete it.
    if link.get("has_instances") or not has_instances(link.source, depsgraph):
        return True
    if not may_make_data:
        return False
    with noting(result):
        carrier: Any = result.modifiers.new(_INSTANCES, "NODES")
        carrier.node_group = _instances_group(link.source)
    link["has_instances"] = True
    return True


def forget_source(result: Object) -> None:
    stop_following_rigid_body(result)
    _remove_instances(result)


def _remove_instances(result: Object) -> None:
    if link_of(result).pop("has_instances", False) and (modifier := result.modifiers.get(_INSTANCES)):
        result.modifiers.remove(modifier)


def _instances_group(source: Object) -> Any:
    """Joins all of the source's geometry but its mesh to the result."""
    group: Any = bpy.data.node_groups.new(_INSTANCES, "GeometryNodeTree")  # type: ignore[arg-type]
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = ("GeometryNodeObjectInfo", "GeometryNodeSeparateComponents", "NodeGroupInput", "GeometryNodeJoinGeometry")
    reader, parts, own, join, output = (group.nodes.new(kind) for kind in (*kinds, "NodeGroupOutput"))
    for column, node in enumerate(group.nodes):
        node.location.x = 200 * column
    reader.inputs["Object"].default_value = source
    group.links.new(reader.outputs["Geometry"], parts.inputs[0])
    for socket in (*(part for part in parts.outputs if part.name != "Mesh" and part.enabled), own.outputs[0]):
        group.links.new(socket, join.inputs[0])
    group.links.new(join.outputs[0], output.inputs[0])
    return group
