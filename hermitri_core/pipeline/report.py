"""What a refinement found in its source, and what it did about it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mask_of
from ..germs.features import KINDS
from .analysis import Analysis

# What a user should act on, and how. Whatever else is counted was mended, or does no harm.
_ADVICE = {
    "non-manifold edges": "kept sharp; remove inner faces to round them",
    "flipped faces": "turned to match their neighbors; recalculate the source's normals",
    "folded faces": "these still overlap, so simplify the mesh there or lower Strength",
    "faces over the tolerance": "raise Segments to meet it",
}
# A sliver is this much longer than it is wide, and a pole has more edges than this.
SLIVER = 20
POLE = 32


@dataclass(frozen=True)
class Report:
    counts: dict[str, int]  # without the zeros
    trouble_faces: Array  # a mask of the source's faces
    regions: dict[str, int]  # how many of each kind were recognized, without the zeros
    largest_move: float  # the distance from the source to the result's farthest vertex
    farthest_faces: Array  # a mask of the source's faces: where that is
    suggestion: str = ""  # a setting that would suit this mesh better

    def messages(self) -> list[str]:
        return [
            f"{name.capitalize()} ({self.counts[name]}): {_ADVICE[name]}" for name in _ADVICE if name in self.counts
        ]

    def found(self) -> str:
        """Such as "12 planes, 1 cylinder"."""
        return ", ".join(f"{count:,} {KINDS[kind] if count == 1 else kind}" for kind, count in self.regions.items())


def make_report(
    analysis: Analysis, source_faces: int, found: dict[str, Array], farthest: tuple[float, Array], suggestion: str = ""
) -> Report:
    """`found` has masks of the mended mesh's faces, by the name of their trouble.

    `farthest` is the largest move, and the cells that make it.
    """
    repaired, frame, measures = analysis.repaired, analysis.frame, analysis.measures
    mesh, real = repaired.mesh, np.arange(repaired.mesh.face_count) < repaired.real_face_count
    vertex_count, edge_count = len(repaired.welded_to), repaired.real_edge_count
    tangled = ((mesh.faces_per_edge > 1) & ~mesh.is_inner)[:edge_count]
    valence = np.bincount(mesh.slot_vert, minlength=mesh.vertex_count)[:vertex_count]
    is_welded = repaired.welded_to != np.arange(vertex_count)
    pinched = np.zeros(mesh.vertex_count, bool)
    if frame.fan_count > np.count_nonzero(valence):
        fan, fan_count = mesh.fans(mesh.is_inner)
        fan_vertex = np.empty(fan_count, np.intp)
        fan_vertex[fan] = mesh.vert
        pinched = np.bincount(fan_vertex, minlength=mesh.vertex_count) > 1
        pinched[mesh.edges[np.flatnonzero(tangled)]] = False
    found = {name: mask & real for name, mask in {"zero-area faces": measures.is_degenerate, **found}.items()}
    on_border = mask_of(mesh.edges[mesh.faces_per_edge < 2], mesh.vertex_count)[:vertex_count]
    counts = {
        **repaired.counts,
        "non-manifold edges": tangled.sum(),
        "non-manifold vertices": pinched[:vertex_count].sum(),
        "zero-length edges": frame.collapsed[:edge_count].sum(),
        "slivers": ((measures.perimeter > 2 * SLIVER * measures.width) & real & ~measures.is_degenerate).sum(),
        "vertices of valence 2": ((valence == 2) & ~on_border).sum(),
        "poles": (valence > POLE).sum(),
        "loose vertices": ((valence == 0) & ~is_welded).sum(),
        "loose edges": (mesh.faces_per_edge == 0).sum(),
    } | {name: mask.sum() for name, mask in found.items()}
    counts["zero-area faces"] += len(repaired.collapsed_faces)
    trouble = np.any(list(found.values()), axis=0)
    if tangled.any() or pinched.any() or frame.collapsed.any():
        bad_edge = np.pad(tangled, (0, mesh.edge_count - edge_count)) | frame.collapsed
        trouble |= mesh.face_sum(bad_edge[mesh.edge] | pinched[mesh.vert])

    def in_source(mask: Array) -> Array:
        faces = np.flatnonzero(mask & real)
        return mask_of(faces if repaired.source_faces is None else repaired.source_faces[faces], source_faces)

    on_source, (move, cells) = in_source(trouble), farthest
    on_source[repaired.turned] = on_source[repaired.collapsed_faces] = True
    nonzero = {name: int(count) for name, count in counts.items() if count}
    farthest_faces = in_source(mask_of(frame.cells.face[cells], mesh.face_count))
    return Report(nonzero, on_source, _count_regions(analysis), move, farthest_faces, suggestion)


def _count_regions(analysis: Analysis) -> dict[str, int]:
    region, kinds = analysis.features.region[analysis.selected], analysis.features.kinds
    counts = np.bincount(kinds[mask_of(region[region >= 0], len(kinds))], minlength=len(KINDS))
    return {kind: int(count) for kind, count in zip(KINDS, counts, strict=True) if count}
