"""The five papers' interpolants over a plane. docs/papers.md maps each result to a name here."""

from .formulas.rsd import RSDTuple
from .maps import triangulation_edges
from .scattered.gradients import estimate_gradients
from .scattered.spline import TriangleSpline
from .scattered.wang_space import WangSpace
from .transfinite.curved import CurvedPatch, CurvedTrianglePatch
from .transfinite.mesh import PatchMesh
from .transfinite.patches import SquarePatch, TrianglePatch
from .transfinite.sides import CurvedSide, Side

__all__ = [
    "CurvedPatch",
    "CurvedSide",
    "CurvedTrianglePatch",
    "PatchMesh",
    "RSDTuple",
    "Side",
    "SquarePatch",
    "TrianglePatch",
    "TriangleSpline",
    "WangSpace",
    "estimate_gradients",
    "triangulation_edges",
]
