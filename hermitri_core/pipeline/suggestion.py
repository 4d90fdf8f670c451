"""Notice a hand-built cage in Surface mode. This changes no result: it only says that another mode would suit."""

import numpy as np

from ..features.shading import SAME_NORMAL, steep_edges
from ..vectors import dot, pick
from .analysis import Analysis

CAGE_SUGGESTION = "This looks like a hand-built cage: try Cage mode"
# A cage is mostly quads, and this share of its edges is about square and yet shaded smooth. No smooth surface through
# a box's corners looks good. A finished smooth model has almost no such edge.
LEAST_QUADS, LEAST_BOXY, BOXY_ANGLE = 0.6, 0.1, np.radians(75)


def suggestion(analysis: Analysis) -> str:
    shading, mesh = analysis.shading, analysis.frame.mesh
    if analysis.settings.mode != "surface" or shading.flat is None or (mesh.sizes == 4).mean() < LEAST_QUADS:
        return ""
    is_boxy = steep_edges(analysis.measures, BOXY_ANGLE) & ~shading.flat[mesh.edge_faces].any(axis=0)
    if shading.marked is not None:
        is_boxy &= ~shading.marked
    if shading.normals is not None:
        corners = mesh.slot_corner[0::2]
        across = mesh.next[mesh.twin[corners]]
        is_boxy &= dot(pick(shading.normals, corners), pick(shading.normals, across)) > SAME_NORMAL
    return CAGE_SUGGESTION if is_boxy.mean() >= LEAST_BOXY else ""
