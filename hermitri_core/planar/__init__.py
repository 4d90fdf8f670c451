"""The five papers' interpolants over a plane. docs/papers.md maps each result to a name here."""

from .frames import triangulation_edges
from .gradients import estimate_gradients
from .patches import CurvedPatch, SquarePatch, TrianglePatch
from .rsd import RSDTuple
from .sides import Side
from .spline import TriangleSpline
from .wang_space import WangSpace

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
