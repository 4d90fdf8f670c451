"""Make the node group, which chooses between the posed binding and the preview."""

from typing import Any

import bpy
from bpy.types import NodeSocket, NodeTree

from ...meshes.own_modifier import FORMAT_PROPERTY, format_of
from .. import stored
from ..stack import is_local
from .pose import fitted, posed, without_binding_data
from .preview import previewed
from .wiring import Sockets, Wiring

MISMATCH = "The mesh has changed since Hermitri was bound to it: enable the add-on and press Update"
# A subdivision stops at this many faces, in the viewport and in renders. Nodes cannot ask before they fill the memory.
_MOST_FACES = 2**21, 2**24
# Far above the rounding of a crease, and below any change of it that shows.
_SAME_CREASE = 1e-4


def node_group() -> NodeTree:
    """The file's group, or else a new one. Binding upgrades one of an older format."""
    for group in bpy.data.node_groups:
        if 0 < format_of(group) <= stored.BINDING_FORMAT and is_local(group):
            return group
    tree: Any = bpy.data.node_groups.new("Hermitri", "GeometryNodeTree")  # type: ignore[arg-type]
    tree.is_modifier = True
    for direction in "OUTPUT", "INPUT":
        tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    upgrade(tree)
    return tree  # type: ignore[no-any-return]


def upgrade(tree: Any) -> None:
    """Give an empty or older group today's nodes. It plays older bindings as before, since new inputs start at zero."""
    tree.nodes.clear()
    tree.description = "Show the smooth surface that the Hermitri add-on has bound to this mesh"
    for name, kind in stored.INPUTS.items():
        if name not in tree.interface.items_tree:
            tree.interface.new_socket(name, socket_type=f"NodeSocket{kind}").hide_in_modifier = True
    wire = Wiring(tree)
    inputs = {socket.name: socket for socket in wire.outputs("NodeGroupInput")}
    wire.outputs("NodeGroupOutput", _modified(wire, inputs))
    wire.finish()
    tree[FORMAT_PROPERTY] = stored.BINDING_FORMAT


def _modified(wire: Wiring, inputs: Sockets) -> NodeSocket:
    source, *other_components = wire.outputs("GeometryNodeSeparateComponents", inputs["Geometry"])
    is_viewport = wire.node("GeometryNodeIsViewport")
    surface, cage = _binding_in_use(wire, inputs, is_viewport)
    level, is_simplified = _level(wire, inputs, source, is_viewport)

    keeps_origins = inputs[stored.KEEP_ORIGINS]
    cannot_be_fitted = wire.greatest(inputs[stored.IS_CAGE], wire.has(cage, stored.NOTCHED))
    wants_preview = wire.math("MULTIPLY", keeps_origins, cannot_be_fitted)
    differs = wire.choice(wants_preview, 0, _differs(wire, source, cage))
    # Under Simplify a viewport needs the quicker of the two subdivisions, and a render the more exact one.
    is_fitted = wire.math("MULTIPLY", wire.has(cage, stored.CHART), wire.greatest(keeps_origins, is_simplified))
    is_lowered = wire.choice(is_viewport, is_simplified, wire.math("GREATER_THAN", is_simplified, is_fitted))

    surface = posed(wire, surface, cage, source)
    bound = wire.choice(is_fitted, fitted(wire, surface, cage, source, level), without_binding_data(wire, surface))
    preview = previewed(wire, inputs, cage, source, level)
    mesh = wire.choice(wire.greatest(wants_preview, is_lowered), preview, bound)
    mesh = wire.choice(differs, _with_warning(wire, preview, differs), mesh)

    joined = wire.add("GeometryNodeJoinGeometry", mesh)
    for component in other_components:
        wire.connect(component, joined.inputs[0])
    return joined.outputs[0]  # type: ignore[no-any-return]


def _binding_in_use(wire: Wiring, inputs: Sockets, is_viewport: NodeSocket) -> list[NodeSocket]:
    """The surface and the cage. The render's helpers are empty unless it differs from the viewport."""

    def geometry_of(name: str) -> NodeSocket:
        return wire.outputs("GeometryNodeObjectInfo", inputs[name])[-1]

    viewport, render = ([geometry_of(name) for name in helpers] for helpers in (stored.VIEWPORT, stored.RENDER))
    has_render = wire.node("GeometryNodeAttributeDomainSize", render[1])
    is_render = wire.node("FunctionNodeBooleanMath", has_render, is_viewport, operation="NIMPLY")
    return [wire.choice(is_render, *pair) for pair in zip(render, viewport, strict=True)]


def _level(wire: Wiring, inputs: Sockets, source: NodeSocket, is_viewport: NodeSocket) -> list[NodeSocket]:
    """How often to subdivide, and whether the scene's Simplify has lowered that."""
    wanted = wire.choice(is_viewport, inputs[stored.LEVEL], inputs[stored.RENDER_LEVEL])
    allowed = wire.choice(
        is_viewport, *(_simplify_limit(wire, f"simplify_subdivision{end}") for end in ("", "_render"))
    )
    corner_count = wire.outputs("GeometryNodeAttributeDomainSize", source)[3]
    room = wire.math("DIVIDE", wire.choice(is_viewport, *_MOST_FACES), corner_count)
    affordable = wire.math("MAXIMUM", wire.math("CEIL", wire.math("LOGARITHM", room, 4)), 1)
    return [
        wire.math("MINIMUM", wire.math("MINIMUM", wanted, allowed), affordable),
        wire.math("LESS_THAN", allowed, wanted),
    ]


def _simplify_limit(wire: Wiring, setting: str) -> NodeSocket:
    """No node reads Simplify, so a driver does. Its expression is simple enough to run with scripts disabled."""
    value = wire.add("ShaderNodeValue").outputs[0]
    value.default_value = stored.HIGHEST_LEVEL
    driver = value.driver_add("default_value").driver
    for name, path in ("is_on", "use_simplify"), ("limit", setting):
        variable = driver.variables.new()
        variable.name, variable.type = name, "CONTEXT_PROP"
        variable.targets[0].context_property, variable.targets[0].data_path = "ACTIVE_SCENE", f"render.{path}"
    driver.expression = f"limit if is_on else {stored.HIGHEST_LEVEL}"
    return value  # type: ignore[no-any-return]


def _differs(wire: Wiring, source: NodeSocket, cage: NodeSocket) -> NodeSocket:
    """Above zero if the source has other counts, corners or creases than the mesh that was bound."""

    def gap(found: NodeSocket, name: str, place: NodeSocket | int, data_type: str = "INT") -> NodeSocket:
        bound = wire.sample(cage, wire.attribute(name, data_type), place)
        return wire.math("ABSOLUTE", wire.math("SUBTRACT", found, bound))

    corner = wire.node("GeometryNodeInputIndex")
    edge_crease, vertex_crease = (wire.crease(name) for name in ("crease_edge", "crease_vert"))
    creases = wire.math("MULTIPLY_ADD", wire.on("EDGE", edge_crease), 2, vertex_crease)
    crease_gap = wire.math("GREATER_THAN", gap(creases, stored.CORNER_CREASES, corner, "FLOAT"), _SAME_CREASE)
    at_corners = wire.greatest(
        gap(wire.node("GeometryNodeVertexOfCorner"), stored.CORNER_VERTICES, corner),
        gap(wire.node("GeometryNodeFaceOfCorner"), stored.CORNER_FACES, corner),
        wire.choice(wire.has(cage, stored.CORNER_CREASES), crease_gap, 0),
    )
    counts = wire.outputs("GeometryNodeAttributeDomainSize", source)
    return wire.greatest(
        wire.choice(wire.has(cage, stored.CORNER_VERTICES), wire.largest(source, "CORNER", at_corners), 0),
        *(gap(count, stored.COUNTS, place) for place, count in enumerate(counts)),
    )


def _with_warning(wire: Wiring, geometry: NodeSocket, condition: NodeSocket) -> NodeSocket:
    if hasattr(bpy.types, "GeometryNodeWarning"):
        wire.node("GeometryNodeWarning", Show=condition, Message=MISMATCH, warning_type="WARNING")
        return geometry
    # Blender 4.2 has no Warning node, but does warn of a missing attribute by its name.
    return wire.node("GeometryNodeRemoveAttribute", geometry, Name=MISMATCH)
