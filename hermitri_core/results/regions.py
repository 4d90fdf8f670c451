"""The planes, cylinders and other surfaces that were recognized, in terms of the source's faces."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..arrays import Array, groups_of
from ..germs.features import KINDS
from ..pipeline.analysis import Analysis
from ..vectors import dot, reject, unit
from .dimensions import dimensions_of


@dataclass(frozen=True, eq=False)
class Region:
    """Faces that lie on one recognized surface. A dimension that its kind lacks is None. See docs/core.md."""

    kind: str
    faces: Array
    point: Array
    normal: Array | None = None
    axis: Array | None = None
    radius: float | None = None
    minor_radius: float | None = None
    angle: float | None = None
    is_concave: bool | None = None


def find_regions(analysis: Analysis) -> list[Region]:
    """The regions of the selected faces, in the order of their first faces."""
    features, repaired = analysis.features, analysis.repaired
    faces = np.flatnonzero((features.region >= 0) & analysis.selected)
    numbers = np.arange(analysis.source_mesh.face_count)
    on_both_sides = np.stack([side.face_values(numbers) for side in (repaired, repaired.from_behind())])
    names, regions = list(KINDS.values()), []
    for group in groups_of(features.region[faces]):
        own = faces[group]
        region = int(features.region[own[0]])
        kind = names[features.kinds[region]]
        dimensions: dict[str, Any] = dimensions_of(features, region)
        if kind in {"cylinder", "cone", "sphere", "torus"}:
            dimensions["is_concave"] = _is_concave(analysis, own, dimensions)
        regions.append(Region(kind, np.unique(on_both_sides[:, own]), **dimensions))
    return sorted(regions, key=lambda region: int(region.faces[0]))


def region_records(analysis: Analysis) -> list[dict[str, object]]:
    """The regions as JSON takes them. `faces` is a count, and the dimensions that are None are left out."""
    records = []
    for region in find_regions(analysis):
        values = {field.name: getattr(region, field.name) for field in fields(region)} | {"faces": len(region.faces)}
        records.append({name: np.asarray(value).tolist() for name, value in values.items() if value is not None})
    return records


def _is_concave(analysis: Analysis, faces: Array, dimensions: dict[str, Any]) -> bool:
    """Whether the faces look toward the center, the axis or, on a torus, the circle inside its tube."""
    measures, mesh = analysis.rest, analysis.rest.mesh
    corners = mesh.corners_of(faces)
    outward = measures.positions[:, mesh.vert[corners]] - dimensions["point"][:, None]
    if "axis" in dimensions:
        radial = reject(outward, dimensions["axis"][:, None])
        outward = outward - dimensions["radius"] * unit(radial) if "minor_radius" in dimensions else radial
    return bool(dot(outward, measures.normal[:, mesh.face[corners]]) @ measures.area[mesh.face[corners]] < 0)
