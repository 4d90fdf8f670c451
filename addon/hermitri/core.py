"""The add-on's one door to the core, which is a sub-package in the zip and a top-level package elsewhere.

Each name is imported on first use, so that numpy stays unloaded until there is work for it.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hermitri_core.arrays import Array as Array
    from hermitri_core.arrays import components as components
    from hermitri_core.arrays import pair_keys as pair_keys
    from hermitri_core.arrays import wide as wide
    from hermitri_core.errors import HermitriError as HermitriError
    from hermitri_core.filling.filled_hole import FilledHole as FilledHole
    from hermitri_core.filling.holes import OpenBorder as OpenBorder
    from hermitri_core.filling.holes import fill_borders as fill_borders
    from hermitri_core.filling.limits import MAX_BULGE as MAX_BULGE
    from hermitri_core.pipeline.analysis import analyze as analyze
    from hermitri_core.pipeline.analysis import check_positions as check_positions
    from hermitri_core.pipeline.binding.cage import cage_of as cage_of
    from hermitri_core.pipeline.binding.influences import influences_of as influences_of
    from hermitri_core.pipeline.refinement import Refinement as Refinement
    from hermitri_core.pipeline.refinement import count_faces as count_faces
    from hermitri_core.pipeline.refinement import find_sharp_edges as find_sharp_edges
    from hermitri_core.results.regions import Region as Region
    from hermitri_core.results.regions import find_regions as find_regions
    from hermitri_core.results.regions import region_records as region_records
    from hermitri_core.schemes import SCHEMES as SCHEMES
    from hermitri_core.settings import MAX_FACES as MAX_FACES
    from hermitri_core.settings import MAX_SEGMENTS as MAX_SEGMENTS
    from hermitri_core.settings import MAX_STRENGTH as MAX_STRENGTH
    from hermitri_core.settings import Settings as Settings
    from hermitri_core.source import Copies as Copies
    from hermitri_core.source import Mirror as Mirror
    from hermitri_core.source import SourceMesh as SourceMesh
    from hermitri_core.triangles import Triangulation as Triangulation
    from hermitri_core.triangles import unique_edges as unique_edges
else:
    _PACKAGE = f"{__package__}.hermitri_core" if Path(__file__).with_name("hermitri_core").is_dir() else "hermitri_core"
    _NAMES_BY_MODULE = {
        "arrays": ("Array", "components", "pair_keys", "wide"),
        "errors": ("HermitriError",),
        "filling.filled_hole": ("FilledHole",),
        "filling.holes": ("OpenBorder", "fill_borders"),
        "filling.limits": ("MAX_BULGE",),
        "pipeline.analysis": ("analyze", "check_positions"),
        "pipeline.binding.cage": ("cage_of",),
        "pipeline.binding.influences": ("influences_of",),
        "pipeline.refinement": ("Refinement", "count_faces", "find_sharp_edges"),
        "results.regions": ("Region", "find_regions", "region_records"),
        "schemes": ("SCHEMES",),
        "settings": ("MAX_FACES", "MAX_SEGMENTS", "MAX_STRENGTH", "Settings"),
        "source": ("Copies", "Mirror", "SourceMesh"),
        "triangles": ("Triangulation", "unique_edges"),
    }

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"{_PACKAGE}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
