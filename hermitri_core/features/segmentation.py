"""Cut a mesh into pieces: search it for primitives, and then for sweeps."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, components, sum_by
from ..primitives.facet_graph import FacetGraph
from ..primitives.facets import Facets
from ..primitives.recognition import Recognized, recognize
from ..primitives.sweeps import find_sweeps
from ..topology.measures import Measures
from ..topology.spatial_order import in_spatial_order
from ..vectors import pick
from .pieces import SURELY_PLANE, Pieces, make_pieces
from .shading import ANGLE_SLACK, SHADED_STEP, Stated, steep_edges

# Coarser shapes fit too many surfaces to choose one, whatever the sharp angle.
COARSEST_STEP = np.radians(75)
# Searching a dense scan or a subdivided cage would find nothing. A larger shell than this is searched throughout
# only if it has these shares of its area in true flats, or in planar quads.
SMALL_SHELL = 600
LEAST_IN_FLATS, LEAST_IN_STRIPS = 0.01, 0.4
# A line of hard edges with fewer vertices than this is no rim of a primitive.
LEAST_RIM = 8


def segmented(
    facets: Facets, stated: Stated, rounding: Array, starts: Array, sharp_angle: float
) -> tuple[Pieces, Array]:
    """The pieces, and a mask of the edges between chamfers that a coarse arc would fit."""
    measures, mesh = facets.measures, facets.measures.mesh
    step = np.where(stated.is_unshaded, min(sharp_angle + ANGLE_SLACK, COARSEST_STEP), SHADED_STEP)
    is_gentle = mesh.is_inner & ~stated.sharp & ~measures.is_collapsed
    is_gentle &= measures.dihedral_cosine > np.cos(step)[mesh.edge_faces[0]]
    found = Recognized.nothing(mesh)
    if starts.any():
        # The search samples the mesh and breaks ties by index, so it gets indices that depend on the shape alone.
        part = in_spatial_order(mesh, measures.positions)
        faces, edges = part.faces, part.edges
        ordered = Facets(
            Measures(part.mesh, pick(measures.positions, part.vertices)), facets.level[edges], rounding[faces]
        )
        graph = FacetGraph(
            ordered, (is_gentle & ~facets.level)[edges], rounding[faces], step[faces], stated.is_unshaded[faces]
        )
        found = recognize(graph, starts[part.vertices])
        found = replace(found, owner=found.owner[np.argsort(faces)], chamfers=found.chamfers[np.argsort(edges)])
    may_join = is_gentle & stated.is_unshaded[mesh.edge_faces[0]] & ~found.chamfers
    sweeps = find_sweeps(facets, found.surfaces, found.owner, may_join, rounding)
    return make_pieces(facets, found, sweeps, rounding), found.chamfers


def search_starts(facets: Facets, stated: Stated, sharp_angle: float) -> Array:
    """The vertices to search from: all those of a small or a largely flat shell, and elsewhere those by a rim."""
    mesh, area = facets.measures.mesh, facets.measures.area
    shell, count = mesh.shells
    is_flat, is_strip = (facets.triangle_count >= SURELY_PLANE)[facets.of_face], facets.is_plane[facets.of_face]
    is_worth = np.bincount(shell) <= SMALL_SHELL
    for faces, least in (is_flat, LEAST_IN_FLATS), (is_strip, LEAST_IN_STRIPS):
        is_worth |= sum_by(shell, area * (faces - least), count) > 0
    ends = mesh.edges[~mesh.is_inner | stated.sharp | steep_edges(facets.measures, sharp_angle)]
    line = components(mesh.vertex_count, *ends.T)
    return mesh.vertices_of(is_worth[shell] | mesh.faces_at(np.bincount(line)[line] >= LEAST_RIM))
