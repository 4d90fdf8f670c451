"""A recognized region's dimensions, from its fitted surface."""

import numpy as np

from ..arrays import Array
from ..germs.features import KINDS, Features


def dimensions_of(features: Features, region: int) -> dict[str, Array | float]:
    """A region's `point` and whichever of `normal`, `axis`, `radius`, `minor_radius` and `angle` its kind has.

    The point is on a plane, at a cone's apex, at the center of a sphere or a torus, and otherwise on the axis.
    A cone's axis runs from its apex into it, and its angle is that between the axis and the side.
    """
    kind, fit = list(KINDS)[features.kinds[region]], features.surfaces[np.array([region])]
    point, axis, (outward, upward) = fit.origin[:, 0], fit.axis[:, 0], fit.slope[:, 0].tolist()
    radius, curvature = float(fit.radius[0]), float(fit.curvature[0])
    if kind == "cylinders":
        return {"point": point, "axis": axis, "radius": abs(radius)}
    if kind == "cones":
        height = radius * outward / upward
        angle = float(np.arctan(abs(upward / outward)))
        return {"point": point + height * axis, "axis": -np.sign(upward * outward) * axis, "angle": angle}
    if kind == "spheres":
        return {"point": point - upward / curvature * axis, "radius": 1 / abs(curvature)}
    if kind == "tori":
        radii = {"radius": abs(radius - outward / curvature), "minor_radius": 1 / abs(curvature)}
        return {"point": point - upward / curvature * axis, "axis": axis, **radii}
    return {"point": point, "normal" if kind == "planes" else "axis": axis}
