"""The source's creases, as widths on the mended mesh."""

import numpy as np

from ..arrays import max_by
from ..cage.rules import Widths, crease_widths
from ..features.shading import steep_edges
from ..settings import Settings
from ..source import SourceMesh
from ..topology.measures import Measures
from ..topology.repair import Repaired


def read_widths(source: SourceMesh, repaired: Repaired, measures: Measures, settings: Settings) -> Widths:
    """Partial creases count wherever full ones do. In Cage mode the sharp edges are found here too."""
    edges, vertices = np.ones(repaired.mesh.edge_count), np.ones(repaired.mesh.vertex_count)
    if settings.sharp in ("auto", "marked"):
        if source.edge_creases is not None:
            edges = crease_widths(repaired.edge_values(source.edge_creases))
        if source.vertex_creases is not None:
            welded = max_by(repaired.welded_to, source.vertex_creases, len(repaired.welded_to))
            vertices = crease_widths(repaired.vertex_values(welded))
    if settings.mode == "cage" and settings.sharp == "angle":
        edges[steep_edges(measures, settings.sharp_angle)] = -1
    # In Surface mode a marked edge is fully sharp whatever its crease. Cage mode takes marks for shading.
    counts_marks = settings.sharp == "marked" or (settings.sharp == "auto" and settings.mode != "cage")
    if counts_marks and source.marked_edges is not None:
        edges[repaired.edge_values(source.marked_edges)] = -1
    return Widths(edges, vertices)
