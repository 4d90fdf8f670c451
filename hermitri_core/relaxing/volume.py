"""Give back the volume that smoothing took, where it took it, so that a thin limb keeps its own."""

import numpy as np

from ..arrays import Array, sum_by
from ..vectors import dot, norm, pick, unit
from .cage import Cage

# Newton steps. A third changes the volume by a thousandth.
VOLUME_ROUNDS = 2
# How often the missing volume is averaged, before and after it is divided by the area. Less brings the lumps back.
POOLING_PASSES = 2
# A patch holds more than a paraboloid does, by this power of the cosine between its corners' normals and its face's:
# 0.55 is right for a cylinder, and 0.7 to 0.9 for a sphere.
ROUNDNESS = 0.3
# Normals that lean further off their face than this cosine say nothing of its patch.
LEAST_UPRIGHT = 0.3
# The bulge grows with the square of a limb's size and the cube of a ball's.
BULGE_GROWTH = 2.5


def with_volume_of(cage: Cage, source: Array, positions: Array, strength: float) -> Array:
    """Move vertices along their normals until the curved surface holds what the source's flat faces do."""
    average, is_free = cage.average, cage.freedom > 0
    source_areas = cage.area_vectors(source)
    # A large face's loss must not swell the small ones beside it, so each vertex moves by the size of its own.
    size = average.smoothed(cage.shared_out(norm(source_areas))) * is_free
    for _ in range(VOLUME_ROUNDS):
        areas = cage.area_vectors(positions)
        normals = cage.fan_normals(positions, areas)
        bulge, bulge_growth = _bulge(cage, positions, areas, pick(normals, cage.fan))
        swept = _swept(cage, source, positions, source_areas + areas)
        excess, area, growth = cage.shared_out(np.stack([swept + strength * bulge, norm(areas), bulge_growth]))
        way = unit(average.smoothed(sum_by(cage.fan_vertex, normals, len(size)) * is_free))
        gain = np.maximum(dot(cage.shared_out(areas), way), LEAST_UPRIGHT * area) + strength * growth
        step = average.pooled_ratio(excess * cage.freedom, gain * size, POOLING_PASSES)
        positions = positions - cage.freedom * size * step * way
    return positions


def _swept(cage: Cage, start: Array, end: Array, summed_areas: Array) -> Array:
    """The volume that each face passes through, by Simpson's rule: its area is quadratic on the way."""
    mesh = cage.mesh
    mean_areas = (summed_areas + 4 * cage.area_vectors((start + end) / 2)) / 6
    return dot(mesh.face_sum(pick(end - start, mesh.vert)) / mesh.sizes, mean_areas)


def _bulge(cage: Cage, positions: Array, areas: Array, normals: Array) -> tuple[Array, Array]:
    """The volume between each face and its patch, and how fast it grows as the corners move along their normals."""
    mesh = cage.mesh
    point = pick(positions, mesh.vert)
    sides = pick(point, mesh.next) - point
    turns = pick(normals, mesh.next) - normals
    # An arc rises an eighth of turn times side above its chord. A paraboloid over a regular polygon has this
    # share of the sum of its sides' rises as its mean height: a third, for a triangle and a quad alike.
    cosine = np.cos(2 * np.pi / mesh.sizes)
    share = (4 - cosine) / (3 * mesh.sizes * (1 - cosine))
    upright = np.maximum(dot(mesh.face_sum(normals), unit(areas)) / mesh.sizes, LEAST_UPRIGHT)
    scale = norm(areas) * share / 8 * upright**-ROUNDNESS
    return scale * mesh.face_sum(dot(turns, sides)), BULGE_GROWTH * scale * mesh.face_sum(dot(turns, turns))
