"""The node group. It evaluates the one formula of `hermitri_core.pipeline.binding`, and knows nothing of patches."""

from typing import Any

import bpy
from bpy.types import NodeSocket, NodeTree

from ..meshes.own_modifier import FORMAT_PROPERTY, format_of
from . import stored
from .stack import is_local
from .wiring import Wiring

MISMATCH = "The mesh has changed since Hermitri was bound to it: enable the add-on and press Update"
# Keeps the normal spoke of a corner with no area at zero.
_LEAST_AREA = 1e-30


def node_group() -> NodeTree:
    """The file's group, which all of its Hermitri modifiers share, or else a new one."""
    for group in bpy.data.node_groups:
        if format_of(group) == stored.BINDING_FORMAT and is_local(group):
            return group
    return _new_group()


def _new_group() -> NodeTree:
    tree: Any = bpy.data.node_groups.new("Hermitri", "GeometryNodeTree")  # type: ignore[arg-type]
    tree[FORMAT_PROPERTY] = stored.BINDING_FORMAT
    tree.is_modifier = True
    tree.description = "Pose the smooth surface that the Hermitri add-on has bound to this mesh"
    for direction in "OUTPUT", "INPUT":
        tree.interface.new_socket("Geometry", in_out=direction, socket_type="NodeSocketGeometry")
    for name in stored.HELPER_INPUTS:
        tree.interface.new_socket(name, socket_type="NodeSocketObject").hide_in_modifier = True
    tree.interface.new_socket(stored.SETTINGS_INPUT, socket_type="NodeSocketString").hide_in_modifier = True

    wire = Wiring(tree)
    inputs = {socket.name: socket for socket in wire.outputs("NodeGroupInput")}
    wire.outputs("NodeGroupOutput", _modified(wire, inputs))
    wire.arrange()
    return tree  # type: ignore[no-any-return]


def _modified(wire: Wiring, inputs: dict[str, NodeSocket]) -> NodeSocket:
    source, *other_components = wire.outputs("GeometryNodeSeparateComponents", inputs["Geometry"])
    surface, cage = _binding_in_use(wire, inputs)
    differs = _differs(wire, source, cage)

    joined = wire.node("GeometryNodeJoinGeometry", _posed(wire, surface, cage, source))
    for component in other_components:
        wire.connect(component, joined.node.inputs[0])  # type: ignore[union-attr]
    return wire.choice(differs, _with_warning(wire, inputs["Geometry"], differs), joined)


def _binding_in_use(wire: Wiring, inputs: dict[str, NodeSocket]) -> list[NodeSocket]:
    """The surface and the cage. The render's helpers are empty unless it differs from the viewport."""

    def geometry_of(name: str) -> NodeSocket:
        return wire.outputs("GeometryNodeObjectInfo", inputs[name])[-1]

    viewport, render = ([geometry_of(name) for name in helpers] for helpers in (stored.VIEWPORT, stored.RENDER))
    has_render = wire.node("GeometryNodeAttributeDomainSize", render[1])
    is_render = wire.node(
        "FunctionNodeBooleanMath", has_render, wire.node("GeometryNodeIsViewport"), operation="NIMPLY"
    )
    return [wire.choice(is_render, *pair) for pair in zip(render, viewport, strict=True)]


def _differs(wire: Wiring, source: NodeSocket, cage: NodeSocket) -> NodeSocket:
    """Above zero if the source has other counts or other corners than the mesh that was bound."""

    def gap(found: NodeSocket, name: str, place: NodeSocket | int) -> NodeSocket:
        bound = wire.sample(cage, wire.attribute(name, "INT"), place)
        return wire.math("ABSOLUTE", wire.math("SUBTRACT", found, bound))

    corner = wire.node("GeometryNodeInputIndex")
    at_corners = wire.math(
        "ADD",
        gap(wire.node("GeometryNodeVertexOfCorner"), stored.CORNER_VERTICES, corner),
        gap(wire.node("GeometryNodeFaceOfCorner"), stored.CORNER_FACES, corner),
    )
    statistics = wire.outputs("GeometryNodeAttributeStatistic", source, Attribute=at_corners, domain="CORNER")
    gaps = next(socket for socket in statistics if socket.name == "Max")
    for place, count in enumerate(wire.outputs("GeometryNodeAttributeDomainSize", source)):
        gaps = wire.math("ADD", gaps, gap(count, stored.COUNTS, place))
    return gaps


def _with_warning(wire: Wiring, geometry: NodeSocket, condition: NodeSocket) -> NodeSocket:
    if hasattr(bpy.types, "GeometryNodeWarning"):
        wire.node("GeometryNodeWarning", Show=condition, Message=MISMATCH, warning_type="WARNING")
        return geometry
    # Blender 4.2 has no Warning node, but does warn of a missing attribute by its name.
    return wire.node("GeometryNodeRemoveAttribute", geometry, Name=MISMATCH)


def _posed(wire: Wiring, surface: NodeSocket, cage: NodeSocket, source: NodeSocket) -> NodeSocket:
    cage, displacement = _with_displacements(wire, cage, source)
    cage, gradient = _with_gradients(wire, cage, displacement)

    vertices = [wire.attribute(name, "INT") for name in stored.CAGE_VERTICES]
    first, *others = (wire.sample(cage, displacement, vertex) for vertex in vertices)
    terms = [first]
    for other, share in zip(others, wire.parts(wire.attribute(stored.SHARES, "FLOAT_VECTOR")), strict=True):
        terms.append(wire.vector("SCALE", wire.vector("SUBTRACT", other, first), share))
    for vertex, name in zip(vertices, stored.OFFSETS, strict=True):
        terms.append(wire.product(wire.sample(cage, gradient, vertex), wire.attribute(name, "FLOAT_VECTOR")))

    surface = wire.node("GeometryNodeSetPosition", surface, Offset=wire.total(terms))
    for name in (*stored.CAGE_VERTICES, *stored.OFFSETS, stored.SHARES, stored.STAMP):
        surface = wire.node("GeometryNodeRemoveAttribute", surface, Name=name)
    return surface


def _with_displacements(wire: Wiring, cage: NodeSocket, source: NodeSocket) -> list[NodeSocket]:
    position = wire.node("GeometryNodeInputPosition")
    leader = wire.attribute(stored.LEADER, "INT")
    moved = wire.vector("SUBTRACT", wire.sample(source, position, leader), wire.at("POINT", position, leader))
    cage, led = wire.capture(cage, "POINT", wire.product(wire.attribute(stored.REFLECTION, "FLOAT4X4"), moved))

    # A centre has not moved so far. The mean over its edges is therefore half the mean of its neighbours.
    over_edges = wire.node("GeometryNodeFieldOnDomain", led, domain="EDGE", data_type="FLOAT_VECTOR")
    twice_at_centres = wire.math("MULTIPLY", wire.math("LESS_THAN", leader, 0), 2)
    return wire.capture(cage, "POINT", wire.vector("ADD", led, wire.vector("SCALE", over_edges, twice_at_centres)))


def _with_gradients(wire: Wiring, cage: NodeSocket, displacement: NodeSocket) -> list[NodeSocket]:
    """Fitted to the change of the spokes, so that a mesh at rest gives exactly zero."""
    neighbours = [wire.node("GeometryNodeOffsetCornerInFace", Offset=step) for step in (1, -1)]

    def along_sides(field: NodeSocket) -> list[NodeSocket]:
        return [wire.vector("SUBTRACT", wire.at("CORNER", field, neighbour), field) for neighbour in neighbours]

    def normal_spoke(sides: list[NodeSocket]) -> NodeSocket:
        area = wire.vector("CROSS_PRODUCT", *sides)
        size = wire.math("MAXIMUM", wire.vector("LENGTH", area), _LEAST_AREA)
        return wire.vector("SCALE", area, wire.math("INVERSE_SQRT", size))

    at_rest = along_sides(wire.node("GeometryNodeInputPosition"))
    changes = along_sides(displacement)
    posed = [wire.vector("ADD", side, change) for side, change in zip(at_rest, changes, strict=True)]
    spokes = wire.matrix([*changes, wire.vector("SUBTRACT", normal_spoke(posed), normal_spoke(at_rest))])
    columns = [wire.product(spokes, wire.attribute(name, "FLOAT_VECTOR")) for name in stored.DUALS]
    # The mean round each vertex is taken of vectors, since Blender does not blend matrices linearly.
    cage, *columns = wire.capture(cage, "CORNER", *columns)
    return wire.capture(cage, "POINT", wire.matrix(columns))
