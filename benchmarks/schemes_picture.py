"""Draw every scheme on the same coarse sample of Franke's function: python benchmarks/schemes_picture.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from franke import franke, franke_gradient, grid
from scipy.spatial import Delaunay

from hermitri_core.planar import TriangleSpline
from hermitri_core.schemes import SCHEMES

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "schemes.jpg"
PIXELS = 400
LIGHT = np.array([-1, 1, 1.5]) / np.sqrt(4.25)


def main() -> None:
    points = grid(8)
    inner = (np.abs(points - 0.5) < 0.49).all(axis=1)
    points[inner] += np.random.default_rng(3).uniform(-0.035, 0.035, (inner.sum(), 2))
    triangles = Delaunay(points).simplices
    xy = grid(PIXELS).reshape(PIXELS, PIXELS, 2)
    exact = franke(xy)

    panels = [("Franke's function and the mesh", exact, franke_gradient(xy))]
    for name, scheme in SCHEMES.items():
        spline = TriangleSpline(points, triangles, franke(points), franke_gradient(points), name)
        heights = spline(xy)
        error = np.sqrt(np.mean((heights - exact) ** 2))
        panels.append((f"{scheme.label}, RMS error {error:.4f}", heights, spline.gradient(xy)))

    figure, axes = plt.subplots(3, 3, figsize=(9.6, 10.2), layout="constrained")
    for axis, (title, heights, gradients) in zip(axes.flat, panels, strict=True):
        normals = np.dstack([-0.5 * gradients, np.ones_like(heights)])
        shade = normals @ LIGHT / np.linalg.norm(normals, axis=2)
        axis.imshow(shade, cmap="gray", vmin=-0.4, vmax=1, origin="lower", extent=(0, 1, 0, 1))
        axis.contour(xy[..., 0], xy[..., 1], heights, np.arange(0.05, 1.3, 0.1), colors="#16406e", linewidths=0.6)
        axis.set_title(title, fontsize=11)
        axis.set_axis_off()
    axes[0, 0].triplot(points[:, 0], points[:, 1], triangles, color="#d9480f", linewidth=0.6)
    figure.savefig(PICTURE, dpi=100, pil_kwargs={"quality": 88})
    print(PICTURE)


if __name__ == "__main__":
    main()
