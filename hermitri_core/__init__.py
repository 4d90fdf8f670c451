"""Smooth surfaces through the vertices of a mesh, with numpy alone.

The public names are those in `__all__` here and in `planar`. They are loaded on first use, so that Blender
can start the add-on without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import HermitriError

if TYPE_CHECKING:
    from .api import fill_holes, refine
    from .planar.scattered.spline import TriangleSpline
    from .results.filled_mesh import FilledMesh
    from .results.refined_mesh import RefinedMesh
    from .results.regions import Region
    from .results.surface_points import SurfacePoints

__all__ = [
    "FilledMesh",
    "HermitriError",
    "RefinedMesh",
    "Region",
    "SurfacePoints",
    "TriangleSpline",
    "fill_holes",
    "refine",
]

_HOMES = {
    "FilledMesh": ".results.filled_mesh",
    "RefinedMesh": ".results.refined_mesh",
    "Region": ".results.regions",
    "SurfacePoints": ".results.surface_points",
    "TriangleSpline": ".planar.scattered.spline",
    "fill_holes": ".api",
    "refine": ".api",
}


def __getattr__(name: str) -> Any:
    if name == "planar":
        return import_module(".planar", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
