"""A large face on a curved surface is filled as that surface, with no star of ridges."""

import numpy as np
import probes
import pytest

from hermitri_core import refine


def ball_with_a_filled_hole(count=200):
    """A ragged hole in a unit sphere, closed by the last face."""
    height = 1 - (2 * np.arange(count) + 1) / count
    ring = np.sqrt(1 - height**2) * np.exp(2.39996j * np.arange(count))
    points = np.stack([ring.real, ring.imag, height], axis=1)
    spatial = pytest.importorskip("scipy.spatial")
    faces = spatial.ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
    faces = faces[(points @ [0.6, 0.64, 0.48] < 0.92)[faces].all(axis=1)].tolist()
    sides = {(face[k - 1], face[k]) for face in faces for k in range(3)}
    following = {head: tail for tail, head in sides if (head, tail) not in sides}
    loop = [min(following)]
    while len(loop) < len(following):
        loop.append(following[loop[-1]])
    return points, [*faces, loop]


@pytest.mark.parametrize(("axes", "has_normals"), [((1, 1, 1), False), ((1, 0.7, 1.5), True)], ids=["ball", "egg"])
def test_its_normals_are_the_surfaces(axes, has_normals):
    points, faces = ball_with_a_filled_hole()
    assert len(faces[-1]) > 10
    mesh = refine(points * axes, faces, points / axes if has_normals else None, segments=8, sharp="marked")
    true = mesh.vertices / np.square(axes)
    cosine = (mesh.normals * true).sum(axis=1) / np.linalg.norm(true, axis=1)
    assert cosine[np.unique(mesh.corner_vertices)].min() > np.cos(np.radians(4))
    assert probes.is_closed(mesh)
