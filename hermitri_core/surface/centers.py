"""Place the center of each fan of cells on the surface that the corners round it suggest.

Every spoke starts in the center's tangent plane. If that is off, long spokes rise and dip by different amounts, and
the thin cells between them make a star of ridges.
"""

import numpy as np

from ..arrays import Array, sum_by
from ..topology.cells import Cells
from ..vectors import dot, norm, pick, plane_axes, unit

# How firmly the quadric keeps to the first guess, beside its fit to the corners: in height, in tilt, and in its six
# second-order terms. A flat outline says nothing of the height, which the guess must then decide.
RIDGE = np.array([1e-1, 1e-2, 1e-2, *[1e-7] * 6])
# The most that the quadric lifts a center, as a share of its spokes, and the steepest slope that it tilts it by.
MOST_LIFT, MOST_TILT = 0.15, 0.5
# Four corners leave a quadric nearly free, and their spokes are too short for ridges.
LEAST_CORNERS = 5
_ROWS, _COLUMNS = np.triu_indices(3)


def fitted_centers(cells: Cells, point: Array, normal: Array, plane: Array) -> tuple[Array, Array]:
    """Positions and normals (3, centers), from each spoke's corner: its point, its normal and that of its face."""
    center = cells.spokes[0]
    middle, up = cells.center_mean(point), unit(cells.center_mean(normal + 1e-9 * plane))
    # The first guess lifts the middle until the spokes are circular on average, which is exact on a sphere.
    bisector = normal + pick(up, center)
    drop = cells.center_mean(dot(bisector, point - pick(middle, center)))
    guess = middle + up * drop / np.maximum(cells.center_mean(dot(bisector, pick(up, center))), 1)
    is_fitted = (np.bincount(center) >= LEAST_CORNERS) & (cells.center_mean(dot(normal, pick(up, center))) < 1 - 1e-12)
    if not is_fitted.any():
        return guess, up
    axes = np.stack([*plane_axes(up), up])
    offset = point - pick(guess, center)
    radius = cells.center_mean(norm(offset))
    local, facing = (np.einsum("aic,ic->ac", pick(axes, center), each) for each in (offset / radius[center], normal))
    height, *tilt = _quadric(center, local, facing).T[:3] * is_fitted
    slope = np.stack(tilt) * np.minimum(MOST_TILT / (np.hypot(*tilt) + 1e-30), 1)
    position = guess - up * radius * np.clip(height, -MOST_LIFT, MOST_LIFT)
    return position, unit(up + slope[0] * axes[0] + slope[1] * axes[1])


def _quadric(center: Array, point: Array, normal: Array) -> Array:
    """(centers, 9): least squares for z + a + bx + cy + (second-order terms) = 0, through the points and normals."""
    one, zero = np.ones(len(center)), np.zeros(len(center))
    equations = [np.vstack([one, point[:2], point[_ROWS] * point[_COLUMNS], point[2]])]
    for tangent in plane_axes(normal):
        second = point[_ROWS] * tangent[_COLUMNS] + tangent[_ROWS] * point[_COLUMNS]
        equations.append(np.vstack([zero, tangent[:2], second, tangent[2]]))
    products = np.einsum("eic,ejc->ijc", np.stack(equations)[:, :9], np.stack(equations))
    system = (sum_by(center, products.reshape(90, -1), 0) / np.bincount(center)).T.reshape(-1, 9, 10)
    solution: Array = np.linalg.solve(system[..., :9] + np.diag(RIDGE), -system[..., 9:])[..., 0]
    return solution
