"""The five papers' interpolants over a plane. docs/papers.md maps each result to a name here."""

from .formulas.rsd import RSDTuple
from .frames import triangulation_edges
from .scattered.gradients import estimate_gradients
from .scattered.spline import TriangleSpline
from .scattered.wang_space import WangSpace
from .transfinite.patches import CurvedPatch, SquarePatch, TrianglePatch
from .transfinite.sides import Side

__all__ = [
    "CurvedPatch",
    "RSDTuple",
    "Side",
    "SquarePatch",
    "TrianglePatch",
    "TriangleSpline",
    "WangSpace",
    "estimate_gradients",
    "triangulation_edges",
]
