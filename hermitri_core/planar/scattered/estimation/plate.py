"""The gradients of one spline of the kernel r^3 through all the points. Its dense solve is for small sets."""

import numpy as np

from ....arrays import Array

# In cubed spacings. Points far closer than the spacing are then averaged, and not threaded.
_SMOOTHING = 5e-4


def plate_gradients(xy: Array, values: Array) -> Array:
    """(2, C, V), for points (2, V) that span the plane and values (C, V)."""
    count = xy.shape[1]
    xy = xy - xy.mean(axis=1, keepdims=True)
    spacing = np.sqrt(12 * np.sqrt(np.linalg.det(np.cov(xy))) / count)
    xy = xy / spacing
    offsets = xy[:, :, None] - xy[:, None]
    distances = np.hypot(*offsets)
    plane = np.vstack([xy, np.ones(count)])
    system = np.block([[distances**3 + _SMOOTHING * np.eye(count), plane.T], [plane, np.zeros((3, 3))]])
    solution = np.linalg.solve(system, np.vstack([(values - values[:, :1]).T, np.zeros((3, len(values)))]))
    gradients: Array = 3 * (offsets * distances) @ solution[:count] + solution[count:-1, None]
    return gradients.swapaxes(1, 2) / float(spacing)
