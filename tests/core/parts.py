"""Build machined parts as a CAD kernel exports them, and measure results against their true shapes."""

import numpy as np
import shapes
from shapes import source_of

from hermitri_core import refine
from hermitri_core.pipeline.refinement import Refinement
from hermitri_core.settings import Settings


def arc(center, radius, first, last, steps):
    angle = np.radians(np.linspace(first, last, steps + 1))
    return list(center + radius * np.stack([np.cos(angle), np.sin(angle)], axis=1))


def off_outline(points, outline):
    """The distance from points in a plane to a closed polygon."""
    start = np.array(outline, float)
    side = np.roll(start, -1, axis=0) - start
    offset = points[:, None] - start
    along = ((offset * side).sum(axis=2) / ((side**2).sum(axis=1) + 1e-300)).clip(0, 1)
    return np.linalg.norm(offset - along[..., None] * side, axis=2).min(axis=1)


def off_turned(points, profile):
    return off_outline(np.stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]], axis=1), profile)


def off_drawn(points, outline):
    """For the points on the walls of a prism."""
    return off_outline(points[abs(points[:, 2]) < 0.999, :2], outline)


def sag(radius, sides):
    """How far a polygon falls short of its circle, which is the error of the source."""
    return radius * (1 - np.cos(np.pi / sides))


def found(mesh):
    return Refinement(source_of(mesh), Settings()).report.found()


def as_exported(mesh, seed=0):
    """Triangles in any order and orientation, in 32 bits, as an STL has them. Also the turn that was applied."""
    (vertices, faces), turn = shapes.triangulated(mesh), shapes.rotation(seed)
    return shapes.split(((vertices @ turn.T).astype(np.float32), np.random.default_rng(seed).permutation(faces))), turn


def scattered(surface, columns, rows, seed=0, in_line=0.0):
    """Irregular triangles on `surface(u, v)`, for both from 0 to 1. The share `in_line` of vertices keep their u."""
    u, v = np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1))
    random = np.random.default_rng(seed)
    inner = rows - 1, columns - 1
    u[1:-1, 1:-1] += random.uniform(-0.25, 0.25, inner) / columns * (random.random(inner) >= in_line)
    v[1:-1, 1:-1] += random.uniform(-0.25, 0.25, inner) / rows
    first = np.arange(u.size).reshape(u.shape)[:-1, :-1].reshape(-1, 1)
    quads = (first + np.array([0, 1, columns + 2, columns + 1])).tolist()
    return shapes.triangulated((np.stack(surface(u.ravel(), v.ravel()), axis=1), quads))


def share_left(mesh, off, seed=0):
    """The largest error of the exported and refined mesh, over that of its flat triangles."""
    exported, turn = as_exported(mesh, seed)
    flat, smooth = (refine(*exported, segments=6, strength=strength).vertices @ turn for strength in (0, 1))
    return np.abs(off(smooth)).max() / np.abs(off(flat)).max()
