"""Pose the bound surface. These nodes evaluate the formula of `hermitri_core.pipeline.binding`."""

from bpy.types import NodeSocket

from .. import stored
from .wiring import Wiring

# Keeps the normal spoke of a corner with no area at zero.
_LEAST_AREA = 1e-30


def posed(wire: Wiring, surface: NodeSocket, cage: NodeSocket, source: NodeSocket) -> NodeSocket:
    cage, displacement = _with_displacements(wire, cage, source)
    cage, gradient = _with_gradients(wire, cage, displacement)
    smoothed = wire.choice(wire.has(cage, stored.SMOOTHING), _smoothed(wire, displacement), displacement)
    cage, displacement = wire.capture(cage, "POINT", smoothed)

    vertices = [wire.attribute(name, "INT") for name in stored.CAGE_VERTICES]
    first, *others = (wire.sample(cage, displacement, vertex) for vertex in vertices)
    terms = [first]
    for other, share in zip(others, wire.parts(wire.attribute(stored.SHARES, "FLOAT_VECTOR")), strict=True):
        terms.append(wire.vector("SCALE", wire.vector("SUBTRACT", other, first), share))
    for vertex, name in zip(vertices, stored.OFFSETS, strict=True):
        terms.append(wire.product(wire.sample(cage, gradient, vertex), wire.attribute(name, "FLOAT_VECTOR")))

    return wire.node("GeometryNodeSetPosition", surface, Offset=wire.total(terms))


def without_binding_data(wire: Wiring, surface: NodeSocket) -> NodeSocket:
    for name in (*stored.CAGE_VERTICES, *stored.OFFSETS, stored.SHARES, stored.STAMP):
        surface = wire.node("GeometryNodeRemoveAttribute", surface, Name=name)
    # Removing an attribute that is not there would put a warning on the modifier.
    without_chart = wire.node("GeometryNodeRemoveAttribute", surface, Name=stored.CHART)
    return wire.choice(wire.has(surface, stored.CHART), without_chart, surface)


def fitted(wire: Wiring, surface: NodeSocket, cage: NodeSocket, source: NodeSocket, level: NodeSocket) -> NodeSocket:
    """The source, subdivided and moved onto the posed surface.

    Hair, vertex parents, On Cage and the paint modes need to know which element of the source each element came from.
    Blender keeps that through a subdivision, but not on a mesh that is taken from another object.
    """
    index, position = wire.node("GeometryNodeInputIndex"), wire.node("GeometryNodeInputPosition")
    chart = wire.attribute(stored.CHART, "FLOAT_VECTOR")
    surface, posed_position = wire.capture(surface, "POINT", position)
    flat = wire.node("GeometryNodeSetPosition", surface, Position=chart)
    is_smooth = wire.math("SUBTRACT", 1, wire.sample(cage, wire.attribute(stored.SHARP_EDGES, "BOOLEAN"), index))
    source = wire.node("GeometryNodeSetShadeSmooth", source, None, is_smooth, domain="EDGE")
    source = wire.node("GeometryNodeSetShadeSmooth", source, domain="FACE")
    source, own_position = wire.capture(source, "POINT", position)
    source = wire.node("GeometryNodeSetPosition", source, Position=wire.sample(cage, chart, index))
    subdivided = wire.node("GeometryNodeSubdivideMesh", source, level)
    on_surface = wire.node("GeometryNodeSampleNearestSurface", flat, posed_position, data_type="FLOAT_VECTOR")
    _, has_faces = wire.outputs("GeometryNodeInputMeshVertexNeighbors")
    return wire.node("GeometryNodeSetPosition", subdivided, Position=wire.choice(has_faces, on_surface, own_position))


def _smoothed(wire: Wiring, displacement: NodeSocket) -> NodeSocket:
    """In Cage mode, and under Relax, the surface follows a mean of the vertices."""
    weights = wire.parts(wire.attribute(stored.SMOOTHING, "FLOAT_VECTOR"))
    changes = _along_sides(wire, displacement)
    step = wire.total([wire.vector("SCALE", *pair) for pair in zip(changes, weights, strict=False)])
    return wire.vector("ADD", displacement, wire.on("CORNER", step))


def _along_sides(wire: Wiring, field: NodeSocket) -> list[NodeSocket]:
    """The change of a field from each corner to the next one and to the one before."""
    neighbors = [wire.node("GeometryNodeOffsetCornerInFace", Offset=step) for step in (1, -1)]
    return [wire.vector("SUBTRACT", wire.at("CORNER", field, neighbor), field) for neighbor in neighbors]


def _with_displacements(wire: Wiring, cage: NodeSocket, source: NodeSocket) -> list[NodeSocket]:
    position = wire.node("GeometryNodeInputPosition")
    leader = wire.attribute(stored.LEADER, "INT")
    moved = wire.vector("SUBTRACT", wire.sample(source, position, leader), wire.at("POINT", position, leader))
    cage, led = wire.capture(cage, "POINT", wire.product(wire.attribute(stored.REFLECTION, "FLOAT4X4"), moved))

    # A center has not moved so far. The mean over its edges is therefore half the mean of its neighbors.
    over_edges = wire.on("EDGE", led)
    twice_at_centers = wire.math("MULTIPLY", wire.math("LESS_THAN", leader, 0), 2)
    return wire.capture(cage, "POINT", wire.vector("ADD", led, wire.vector("SCALE", over_edges, twice_at_centers)))


def _with_gradients(wire: Wiring, cage: NodeSocket, displacement: NodeSocket) -> list[NodeSocket]:
    """Fitted to the change of the spokes, so that a mesh at rest gives exactly zero."""

    def normal_spoke(sides: list[NodeSocket]) -> NodeSocket:
        area = wire.vector("CROSS_PRODUCT", *sides)
        size = wire.math("MAXIMUM", wire.vector("LENGTH", area), _LEAST_AREA)
        return wire.vector("SCALE", area, wire.math("INVERSE_SQRT", size))

    at_rest = _along_sides(wire, wire.node("GeometryNodeInputPosition"))
    changes = _along_sides(wire, displacement)
    posed = [wire.vector("ADD", side, change) for side, change in zip(at_rest, changes, strict=True)]
    spokes = wire.matrix([*changes, wire.vector("SUBTRACT", normal_spoke(posed), normal_spoke(at_rest))])
    columns = [wire.product(spokes, wire.attribute(name, "FLOAT_VECTOR")) for name in stored.DUALS]
    # The mean round each vertex is taken of vectors, since Blender does not blend matrices linearly.
    cage, *columns = wire.capture(cage, "CORNER", *columns)
    return wire.capture(cage, "POINT", wire.matrix(columns))
