import numpy as np
import probes
import pytest
import shapes

from hermitri_core import HermitriError, TriangleSpline, refine
from hermitri_core.schemes import SCHEMES


def hills(x, y):
    return 0.4 * np.sin(3 * x) * np.cos(2 * y)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_z_is_the_papers_spline_and_x_and_y_stay_put(scheme):
    vertices, faces = shapes.triangulated(shapes.grid(4, hills))
    x, y, z = vertices.T
    gradients = np.stack([1.2 * np.cos(3 * x) * np.cos(2 * y), -0.8 * np.sin(3 * x) * np.sin(2 * y)], axis=1)
    mesh = refine(vertices, faces, np.append(-gradients, np.ones((25, 1)), axis=1), scheme, mode="height_field")
    assert probes.nearest(mesh.vertices[:, :2], shapes.grid(16)[0][:, :2]).max() < 1e-12
    spline = TriangleSpline(vertices[:, :2], faces, z, gradients, scheme, both_hands=True)
    np.testing.assert_allclose(mesh.vertices[:, 2], spline(mesh.vertices[:, :2]), atol=1e-9)


@pytest.mark.parametrize("prepare", [lambda mesh: mesh, shapes.triangulated], ids=["quads", "triangles"])
def test_a_quadratic_comes_back_with_its_normals(prepare):
    mesh = refine(*prepare(shapes.grid(4, lambda x, y: x * x - x * y)), mode="height_field")
    x, y, z = mesh.vertices.T
    np.testing.assert_allclose(z, x * x - x * y, atol=1e-6)
    np.testing.assert_allclose(mesh.normals[:, :2] / -mesh.normals[:, 2:], np.stack([2 * x - y, -x], axis=1), atol=1e-5)


def test_an_overhang_is_refused_with_its_count():
    vertices, faces = shapes.grid(4, hills)
    vertices[2::5, 0] = 0.75
    with pytest.raises(HermitriError, match="4 faces overhang"):
        refine(vertices, faces, mode="height_field")
