"""The former names of `maps`."""

from .maps import TriangleMaps as Frames
from .maps import cross, number_edges, triangulation_edges

__all__ = ["Frames", "cross", "number_edges", "triangulation_edges"]
