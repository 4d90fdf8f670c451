"""A smooth surface from nodes alone, for any mesh: swell the mesh as Cage mode does, and let Blender subdivide it."""

import math
from typing import NamedTuple

from bpy.types import NodeSocket

from .. import stored
from .wiring import Sockets, Wiring

# As in Cage mode, a crease c leaves an edge the smooth share 2^(-_TIGHTNESS c^2), or none from _HARD_CREASE.
_TIGHTNESS, _HARD_CREASE = 6, 0.9
# And a border swells by the first of these, plus the second where it turns by a right angle.
_FINE_BORDER_SWELL, _SQUARE_BORDER_EXTRA = 0.5, 0.45
# Vertices that an importer split lie in one place, but for the rounding of a pose.
_WELD_DISTANCE = 1e-5


class _LimitRule(NamedTuple):
    """Fields on points that blend Catmull-Clark's rules for smooth vertices, creases and corners."""

    smoothness: NodeSocket
    smooth_weight: NodeSocket
    crease_weight: NodeSocket
    first_on_crease: NodeSocket
    second_on_crease: NodeSocket


def previewed(wire: Wiring, inputs: Sockets, cage: NodeSocket, source: NodeSocket, level: NodeSocket) -> NodeSocket:
    """Machined shells keep their own faces, since subdivision would round their edges and fold their long triangles."""
    was_free_form = _mean_over_shell(wire, cage, wire.attribute(stored.FREE_FORM, "BOOLEAN"))
    free_form = wire.math("MAXIMUM", wire.math("ROUND", was_free_form), inputs[stored.IS_CAGE])
    swell = _mean_over_shell(wire, cage, wire.attribute(stored.SWELL, "FLOAT"))
    mesh, free_form, swell = wire.capture(source, "POINT", free_form, swell)
    is_smoothed = wire.math("MULTIPLY", wire.largest(mesh, "FACE", free_form), level)

    mesh = wire.choice(wire.has(cage, stored.WELDED), _welded(wire, mesh), mesh)
    mesh, edge_crease = wire.capture(mesh, "EDGE", _edge_creases(wire, inputs, free_form))
    mesh, vertex_crease = wire.capture(mesh, "POINT", _vertex_creases(wire, inputs, free_form))
    mesh = wire.node(
        "GeometryNodeSetShadeSmooth", mesh, free_form, wire.math("LESS_THAN", edge_crease, _HARD_CREASE), domain="EDGE"
    )
    mesh = wire.node("GeometryNodeSetShadeSmooth", mesh, free_form, domain="FACE")
    mesh = _swollen(wire, *_with_limit_rule(wire, mesh, edge_crease, vertex_crease), swell)
    subdivided = wire.node("GeometryNodeSubdivisionSurface", mesh, level, edge_crease, vertex_crease)
    return wire.choice(is_smoothed, subdivided, source)


def _mean_over_shell(wire: Wiring, cage: NodeSocket, bound: NodeSocket) -> NodeSocket:
    """Of a value that the binding has for each vertex. Most vertices keep their numbers through an edit."""
    count = wire.sample(cage, wire.attribute(stored.COUNTS, "INT"), 0)
    value = wire.sample(cage, bound, wire.math("MODULO", wire.node("GeometryNodeInputIndex"), count))
    shell = wire.node("GeometryNodeInputMeshIsland")
    total, size = (wire.outputs("GeometryNodeAccumulateField", each, shell)[2] for each in (value, 1))
    return wire.math("DIVIDE", total, size)


def _welded(wire: Wiring, mesh: NodeSocket) -> NodeSocket:
    return wire.node("GeometryNodeMergeByDistance", mesh, _is_on_border(wire), Distance=_WELD_DISTANCE)


def _is_on_border(wire: Wiring) -> NodeSocket:
    edge_count, face_count = wire.outputs("GeometryNodeInputMeshVertexNeighbors")
    return wire.math("LESS_THAN", face_count, edge_count)


def _edge_creases(wire: Wiring, inputs: Sockets, free_form: NodeSocket) -> NodeSocket:
    angle = wire.node("GeometryNodeInputMeshEdgeAngle")
    is_flat_shaded = wire.math("LESS_THAN", wire.node("GeometryNodeInputShadeSmooth"), 0.5)
    face_count = wire.node("GeometryNodeInputMeshEdgeNeighbors")
    return wire.greatest(
        wire.math("MULTIPLY", wire.crease("crease_edge"), inputs[stored.USE_CREASES]),
        wire.math("MULTIPLY", wire.attribute("sharp_edge", "BOOLEAN"), inputs[stored.USE_MARKS]),
        wire.math("GREATER_THAN", angle, inputs[stored.SHARP_ANGLE]),
        wire.math("MULTIPLY", wire.math("GREATER_THAN", angle, inputs[stored.FLAT_ANGLE]), is_flat_shaded),
        wire.math("GREATER_THAN", face_count, 2),
        wire.math("SUBTRACT", 1, free_form),
    )


def _vertex_creases(wire: Wiring, inputs: Sockets, free_form: NodeSocket) -> NodeSocket:
    creased = wire.math("MULTIPLY", wire.crease("crease_vert"), inputs[stored.USE_CREASES])
    return wire.greatest(creased, wire.math("SUBTRACT", 1, free_form))


def _with_limit_rule(
    wire: Wiring, mesh: NodeSocket, edge_crease: NodeSocket, vertex_crease: NodeSocket
) -> tuple[NodeSocket, _LimitRule]:
    """A vertex is as smooth as its second tightest edge, and as much a corner as its third is tight."""

    def width_of(crease: NodeSocket) -> NodeSocket:
        exponent = wire.math("MULTIPLY", wire.math("MULTIPLY", crease, crease), -_TIGHTNESS)
        return wire.math("MULTIPLY", wire.math("POWER", 2, exponent), wire.math("LESS_THAN", crease, _HARD_CREASE))

    def other_end(edge: NodeSocket) -> NodeSocket:
        ends = (wire.at("EDGE", end, edge) for end in wire.outputs("GeometryNodeInputMeshEdgeVertices")[:2])
        return wire.math("SUBTRACT", wire.math("ADD", *ends), wire.node("GeometryNodeInputIndex"))

    is_inner = wire.math("GREATER_THAN", wire.node("GeometryNodeInputMeshEdgeNeighbors"), 1)
    mesh, width = wire.capture(mesh, "EDGE", wire.math("MULTIPLY", width_of(edge_crease), is_inner))
    first, second, third = (wire.node("GeometryNodeEdgesOfVertex", None, width, rank) for rank in range(3))
    valence = wire.node("GeometryNodeInputMeshVertexNeighbors")
    third_width = wire.greatest(wire.at("EDGE", width, third), wire.math("LESS_THAN", valence, 3))
    roundness = wire.math("MINIMUM", third_width, width_of(vertex_crease))
    smoothness = wire.math("MINIMUM", wire.at("EDGE", width, second), roundness)
    mesh, *fields = wire.capture(
        mesh,
        "POINT",
        smoothness,
        wire.math("MULTIPLY", smoothness, wire.math("DIVIDE", 4, wire.math("ADD", valence, 5))),
        wire.math("DIVIDE", wire.math("SUBTRACT", roundness, smoothness), 6),
        other_end(first),
        other_end(second),
    )
    return mesh, _LimitRule(*fields)


def _swollen(wire: Wiring, mesh: NodeSocket, rule: _LimitRule, swell: NodeSocket) -> NodeSocket:
    """Each vertex moves out by a smoothed share of what subdivision takes: along its normal, except on a crease."""

    def limit(field: NodeSocket) -> NodeSocket:
        ends = [wire.at("POINT", field, end) for end in (rule.first_on_crease, rule.second_on_crease)]
        along_crease = wire.total([*ends, wire.vector("SCALE", field, -2)])
        around = wire.total([wire.on("EDGE", field), wire.on("FACE", field), wire.vector("SCALE", field, -2)])
        smooth = wire.vector("SCALE", around, rule.smooth_weight)
        return wire.total([field, smooth, wire.vector("SCALE", along_crease, rule.crease_weight)])

    position = wire.node("GeometryNodeInputPosition")
    swell = wire.choice(_is_on_border(wire), _border_swell(wire, rule), swell)
    mesh, loss, swell = wire.capture(mesh, "POINT", wire.vector("SUBTRACT", position, limit(position)), swell)
    mesh = wire.node("GeometryNodeSetPosition", mesh, Offset=wire.vector("SCALE", loss, -1))
    normal = _area_weighted_normal(wire)
    mesh, normal, depth = wire.capture(mesh, "POINT", normal, wire.vector("DOT_PRODUCT", loss, normal))
    outward = wire.vector("SCALE", wire.vector("MULTIPLY", limit(depth), limit(normal)), rule.smoothness)
    push = wire.vector("ADD", outward, wire.vector("SCALE", limit(loss), wire.math("SUBTRACT", 1, rule.smoothness)))
    return wire.node("GeometryNodeSetPosition", mesh, Offset=wire.total([loss, wire.vector("SCALE", push, swell)]))


def _area_weighted_normal(wire: Wiring) -> NodeSocket:
    """Blender's own vertex normal is weighted by angle."""
    share = wire.math(
        "DIVIDE", wire.node("GeometryNodeInputMeshFaceArea"), wire.node("GeometryNodeInputMeshFaceNeighbors")
    )
    return wire.vector("NORMALIZE", wire.on("FACE", wire.vector("SCALE", wire.node("GeometryNodeInputNormal"), share)))


def _border_swell(wire: Wiring, rule: _LimitRule) -> NodeSocket:
    position = wire.node("GeometryNodeInputPosition")
    ahead, behind = (wire.at("POINT", position, end) for end in (rule.first_on_crease, rule.second_on_crease))
    steps = wire.vector("SUBTRACT", ahead, position), wire.vector("SUBTRACT", position, behind)
    cosine = wire.vector("DOT_PRODUCT", *(wire.vector("NORMALIZE", step) for step in steps))
    turn = wire.math("DIVIDE", wire.math("ARCCOSINE", wire.clamped(cosine)), math.pi / 2)
    return wire.math("MULTIPLY_ADD", wire.math("MULTIPLY", turn, turn), _SQUARE_BORDER_EXTRA, _FINE_BORDER_SWELL)
