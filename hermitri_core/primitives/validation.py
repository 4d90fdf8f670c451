"""Tell true primitives from chance fits.

Few points lie on many surfaces: any two rings lie on a cone, a sphere and a torus, and the four edges of two equal
chamfers on a cylinder. So a fit needs three steps along its curve, or two and a tangent neighbor at each end.
"""

import numpy as np

from ..arrays import Array, mask_of, max_by, median_by, pair_keys, spread, starts_of, sum_by
from ..vectors import TINY, dot, norm, pick, plane_axes
from .facet_graph import FacetGraph, Touches, is_on_axis
from .growth import Members
from .revolved import SPHERE, STRAIGHT, Revolved
from .tolerance import Arcs

# A torus has seven unknowns.
LEAST_VERTICES = 8
LEAST_STEPS = 3
# A fine mesh of anything is within rounding of some sphere or cylinder over a few degrees.
LEAST_SWEEP = np.radians(12)
# Angles that differ by less than this share are equal steps.
EQUAL = 0.02
# Vertices closer than this angle along a curve, or within rounding, are at one position on it: a *station*.
SAME_STATION = 2e-3
# A flat that is cut across a primitive has its corners on it too. But its normal is further off the primitive's than
# any chord's, by this factor.
NORMAL_ERROR_JUMP = 1.45
# A chord is at most this many times as deep as the median. Deeper slivers are taken in later, if nothing else has them.
MOST_DEPTH = 4.0
# A facet with this many times its neighbor's area is no chord. On a UV sphere the ratio reaches 3, at the poles.
DWARFS = 3.5
# Round numbers may have been chosen, and not rounded. Any small corner is then within rounding of a curve whose radius
# is less than this many times as large.
LEAST_RADIUS = 40
# A true primitive meets all but this share of its vertices within this share of their rounding. A chance fit does not.
CLOSE_FIT = 0.3
# An arc with fewer steps, or with larger ones, may be chamfers. A half circle of 30 degree steps may be a polygon.
CERTAIN_STEPS, CHAMFER_STEP, POLYGON_STEP = 5, np.radians(40), np.radians(29)


def validated(graph: FacetGraph, surfaces: Revolved, members: Members) -> tuple[Members, Arcs]:
    touches = graph.touches(surfaces, members.surface, members.facet)
    is_chord = _is_chord(graph, surfaces, members, touches.normal_error)
    rows = np.flatnonzero(touches.is_on & is_chord[touches.pair])
    keys, first, facets_there = np.unique(
        pair_keys(members.surface[touches.pair[rows]], touches.vertex[rows], graph.mesh.vertex_count),
        return_index=True,
        return_counts=True,
    )
    rows, members = rows[first], members[is_chord]
    surface, vertex = np.divmod(keys, graph.mesh.vertex_count)
    count, is_sphere = len(surfaces), surfaces.kind == SPHERE
    vertices = np.bincount(surface, minlength=count)
    inner_vertices = sum_by(surface, facets_there == graph.facets_at_vertex[vertex], count)
    # Inner vertices that are all of one facet make one ring, and the outline a second.
    largest_facet = max_by(members.surface, graph.vertices.sizes(members.facet), count)
    steps, sweep, alternates = _steps(graph, surfaces, members, surface, touches, rows)
    # The mean of the normals over an arc of angle a falls short of 1 by about a^2 / 24.
    scatter = 1 - norm(sum_by(surface, pick(touches.contact.normal, rows), count)) / np.maximum(vertices, 1)
    rounding = max_by(members.surface, graph.rounding[members.facet], count)
    deviation = max_by(members.surface, graph.depth(surfaces, members.surface, members.facet), count)
    is_curved = np.where(is_sphere, 24 * scatter > LEAST_SWEEP**2, sweep > LEAST_SWEEP)
    is_curved = (is_curved | (deviation > LEAST_RADIUS * rounding)) & ~alternates
    is_plain = np.where(is_sphere, inner_vertices > largest_facet, steps >= LEAST_STEPS) & (vertices >= LEAST_VERTICES)
    # Two rings are within rounding of many a tilted torus, on which each vertex has a station of its own.
    is_plain &= (surfaces.kind == STRAIGHT) | (inner_vertices > 0)
    is_plain &= _inner_edges(graph, members, count) >= LEAST_STEPS - 1
    in_doubt = is_curved & ~is_plain & np.where(is_sphere, inner_vertices >= 1, steps >= 2)
    normal_error = median_by(members.surface, touches.normal_error[is_chord], graph.facets.area[members.facet], count)
    step = np.maximum(sweep / np.maximum(steps, 1) * ~is_sphere, normal_error * np.where(is_sphere, 2**0.5, 2))
    is_gentle = step < np.where(sweep > np.pi, POLYGON_STEP, CHAMFER_STEP)
    is_certain = is_sphere | (steps >= CERTAIN_STEPS) & (is_gentle | (surfaces.kind != STRAIGHT) & (sweep > np.pi))
    is_asked = in_doubt | is_curved & is_plain & ~is_certain
    has_tangents = _between_tangents(graph, surfaces, members[is_asked[members.surface]])
    is_valid = (is_curved & is_plain | has_tangents) & ~_is_mostly_flats(graph, surfaces, members)
    widest = max_by(surface, norm(pick(touches.contact.radial, rows)), count)
    radius = np.where(surfaces.kind == STRAIGHT, widest, 1 / (np.abs(surfaces.curvature) + TINY))
    is_valid &= radius > LEAST_RADIUS * rounding
    members = members[is_valid[members.surface]]
    misses = np.abs(touches.contact.distance[rows]) > CLOSE_FIT * rounding[surface]
    is_close = sum_by(surface, misses - CLOSE_FIT, count) < 0
    is_polygon = (sweep > np.pi) & (surfaces.kind == STRAIGHT)
    return members, Arcs(step, deviation, (is_certain | has_tangents) & is_close, is_close, is_polygon)


def _is_chord(graph: FacetGraph, surfaces: Revolved, members: Members, normal_error: Array) -> Array:
    """The members that are not cuts across their surface, though those have their corners on it too."""
    is_chord = ~_is_flat_cut(graph, members, normal_error, len(surfaces))
    # A shallow cut by a curved tool may have no vertices but those of its rim, and then lies far under the surface.
    depth, area = graph.depth(surfaces, members.surface, members.facet), graph.facets.area[members.facet]
    is_deep = depth > MOST_DEPTH * median_by(members.surface, depth, area, len(surfaces))[members.surface]
    is_deep &= ~graph.facets.is_plane[members.facet] & (depth > graph.rounding[members.facet])
    # A mesher's steps along a fillet can jump too. Its two tangents show that every strip between them is one.
    is_fillet = mask_of(members.surface[~is_chord], len(surfaces)) & (surfaces.kind == STRAIGHT)
    is_fillet[members.surface[graph.vertices.sizes(members.facet) != 4]] = False
    is_chord |= _between_tangents(graph, surfaces, members[is_fillet[members.surface]])[members.surface]
    chords: Array = is_chord & ~is_deep
    return chords


def _is_mostly_flats(graph: FacetGraph, surfaces: Revolved, members: Members) -> Array:
    """Symmetry puts a beveled box's corners on spheres, and a wall with the first steps of its two fillets on a cone.

    Such a fit is mostly planes far larger than their neighbors. On a true cylinder a cut may leave one small neighbor.
    """
    area, count = graph.facets.area, len(surfaces)
    asked = members[graph.facets.is_plane[members.facet]]
    place, _, beyond = graph.across(asked.facet)
    is_fellow = members.include(asked.surface[place], beyond, graph.count)
    dwarfs = area[asked.facet[place]] > DWARFS * area[beyond]
    dwarfed, equalled = (mask_of(place[is_fellow & mask], len(asked.facet)) for mask in (dwarfs, ~dwarfs))
    flats = asked[dwarfed & ~(equalled & (surfaces.kind[asked.surface] == STRAIGHT))]
    mostly: Array = 2 * sum_by(flats.surface, area[flats.facet], count) > sum_by(
        members.surface, area[members.facet], count
    )
    return mostly


def _is_flat_cut(graph: FacetGraph, members: Members, normal_error: Array, count: int) -> Array:
    surface = members.surface
    sizes = np.bincount(surface, minlength=count)
    order = np.lexsort((normal_error, surface))
    is_jump = normal_error[order] > NORMAL_ERROR_JUMP * normal_error[np.roll(order, 1)]
    is_jump &= 2 * spread(sizes)[1] >= sizes[surface]
    least_flat = -max_by(surface[is_jump], -normal_error[order[is_jump]], count, -np.inf)
    is_flat: Array = graph.facets.is_plane[members.facet] & (normal_error >= least_flat[surface])
    return is_flat


def _inner_edges(graph: FacetGraph, members: Members, count: int) -> Array:
    place, _, beyond = graph.across(members.facet)
    surface = members.surface[place]
    is_inner = members.include(surface, beyond, graph.count)
    return sum_by(surface, is_inner, count) / 2


def _stations(surfaces: Revolved, radial: Array, slope: Array) -> Array:
    """The angle along the curve that is in question: around the axis for a straight profile, else along the profile."""
    first, second = plane_axes(surfaces.axis)
    round_axis = np.arctan2(dot(radial, second), dot(radial, first))
    return np.where(surfaces.kind == STRAIGHT, round_axis, np.arctan2(slope[1], slope[0]))


def _steps(
    graph: FacetGraph, surfaces: Revolved, members: Members, surface: Array, touches: Touches, rows: Array
) -> tuple[Array, Array, Array]:
    """Each surface's steps between stations, their sum, and whether they alternate in size, as chamfers do."""
    count, contact = len(surfaces), touches.contact
    rounding, largest = (max_by(members.surface, v[members.facet], count) for v in (graph.rounding, graph.step))
    has_station = ~is_on_axis(pick(contact.radial, rows), rounding[surface]) | (surfaces.kind[surface] != STRAIGHT)
    surface, rows = surface[has_station], rows[has_station]
    angle = _stations(surfaces[surface], pick(contact.radial, rows), pick(contact.slope, rows))
    angle = angle[np.lexsort((angle, surface))]
    gap = angle[_following(surface, count)] - angle
    gap += 2 * np.pi * (np.diff(surface, append=-1) != 0)
    curvature = np.where(surfaces.kind == STRAIGHT, 1 / (np.abs(surfaces.radius) + TINY), np.abs(surfaces.curvature))
    is_gap = gap > np.maximum(SAME_STATION, 2 * rounding * curvature)[surface]
    surface, gap = surface[is_gap], gap[is_gap]
    # A gap that is wider than any step is where the surface ends.
    is_step = gap <= largest[surface]
    steps, sweep = sum_by(surface, is_step, count), sum_by(surface, gap * is_step, count)

    after = _following(surface, count)
    repeats = is_step & (np.abs(gap[after] - gap) < EQUAL * gap)
    strays = is_step & is_step[after] & is_step[after[after]] & (np.abs(gap[after[after]] - gap) > EQUAL * gap)
    # Two rims of triangles that are out of phase alternate too, and are round all the same.
    has_triangles = sum_by(members.surface, ~graph.facets.is_plane[members.facet], count) > 0
    may_alternate = np.where(surfaces.kind == STRAIGHT, ~has_triangles | (steps < LEAST_STEPS), surfaces.kind != SPHERE)
    return steps, sweep, may_alternate & (sum_by(surface, repeats | strays, count) == 0)


def _following(group: Array, count: int) -> Array:
    """For items sorted by group, the next one in the same group, and after the last the first."""
    after = np.arange(1, len(group) + 1)
    is_last = np.diff(group, append=-1) != 0
    after[is_last] = starts_of(np.bincount(group, minlength=count))[group[is_last]]
    return after


def _between_tangents(graph: FacetGraph, surfaces: Revolved, members: Members) -> Array:
    """The surfaces that run on into their neighbors, tangentially, at two stations."""
    place, smooth_edge, beyond = graph.across(members.facet)
    surface = members.surface[place]
    is_outside = ~members.include(surface, beyond, graph.count)
    is_tangent = is_outside & graph.is_tangent(surfaces, surface, smooth_edge, beyond)
    # Noise makes a few of any surface's borders look tangent.
    is_tangent &= (sum_by(surface, 4.0 * is_tangent - is_outside, len(surfaces)) >= 0)[surface]
    surface, smooth_edge = surface[is_tangent], smooth_edge[is_tangent]
    own = surfaces[surface]
    contact = own.contact(pick(graph.positions, graph.mesh.edges[smooth_edge, 0]))
    angle = _stations(own, contact.radial, contact.slope)
    towards = sum_by(surface, np.stack([np.cos(angle), np.sin(angle)]), len(surfaces))
    tangents = np.bincount(surface, minlength=len(surfaces))
    return np.where(surfaces.kind == SPHERE, tangents >= 3, norm(towards) < tangents - LEAST_SWEEP**2 / 4)
