"""What a mesh's shading says: which edges are hard, and which normals are an artist's."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, best_by, mask_of, max_by, pair_keys, sum_by
from ..settings import Settings
from ..topology.measures import Measures
from ..vectors import angle_between, dot, norm, pick, unit

# Normals closer than a degree are one normal.
SAME_NORMAL = math.cos(math.radians(1))
# Blender stores custom normals to about 0.13 degrees, and an OBJ file to four digits.
STORED_NORMAL = math.radians(0.5)
# Triangles that differ by less than a twentieth of a degree were cut from one plane polygon.
LEVEL = math.cos(math.radians(0.05))
# An edge at exactly the sharp angle is smooth, whichever way its positions were rounded.
ANGLE_SLACK = 1e-4
# A smooth-shaded hexagon is meant to be round.
SHADED_STEP = math.radians(61)
# Where no mean gives this share of a shell's normals exactly, they all come from a true surface or from an artist.
MOSTLY_EDITED = 0.5


@dataclass(frozen=True)
class Shading:
    """What the source says of its own smoothness, on the mended mesh."""

    normals: Array | None  # (3, C)
    marked: Array | None  # (E,)
    flat: Array | None  # (F,)


@dataclass(frozen=True)
class Stated:
    """What the shading and the settings decide before any shape is looked at."""

    sharp: Array  # (E,) inner edges
    normals: Array | None  # (3, C) unit normals to follow, 0 where there is none
    is_unshaded: Array  # (F,) in shells that are flat all over, whose creases must be read from their shape


def steep_edges(measures: Measures, angle: float) -> Array:
    steep: Array = measures.mesh.is_inner & (measures.dihedral_cosine < math.cos(min(angle + ANGLE_SLACK, math.pi)))
    return steep


def read_shading(measures: Measures, shading: Shading, settings: Settings) -> Stated:
    """Each shell is read by itself."""
    mesh, normals = measures.mesh, _outward(measures, shading.normals)
    shell, _ = mesh.shells
    marked = np.zeros(mesh.edge_count, bool) if shading.marked is None else shading.marked & mesh.is_inner
    is_flat = _is_flat_all_over(measures, normals, shading.flat, shell, settings)
    shaded_sharp = _shaded_sharp(measures, normals, shading.flat, marked, is_flat, shell)
    if settings.sharp == "auto":
        sharp = shaded_sharp
    elif settings.sharp == "angle":
        sharp = steep_edges(measures, settings.sharp_angle)
    else:
        sharp = marked & (settings.sharp == "marked")
    followed = None
    if normals is not None and settings.normals != "fitted":
        is_followed = ~is_flat[mesh.face]
        if settings.normals == "auto" and is_followed.any():
            is_followed &= _is_edited(measures, normals, mesh.is_inner & ~shaded_sharp, shell)
        followed = normals * is_followed if is_followed.any() else None
    return Stated(sharp, followed, is_flat & (settings.sharp == "auto"))


def _outward(measures: Measures, normals: Array | None) -> Array | None:
    """Unit normals, with those of each face on the face's own side: only their planes shape the surface."""
    if normals is None:
        return None
    mesh, normals = measures.mesh, unit(normals)
    # Smooth normals can lean behind one small face, but not this far.
    behind = dot(mesh.face_sum(normals), measures.normal) < -0.5 * mesh.sizes
    return np.where((behind & ~measures.is_degenerate)[mesh.face], -normals, normals)


def _is_flat_all_over(
    measures: Measures, normals: Array | None, flat: Array | None, shell: Array, settings: Settings
) -> Array:
    mesh = measures.mesh
    if normals is not None:
        is_smooth = mesh.face_sum(dot(normals, pick(normals, mesh.next)) < SAME_NORMAL) & ~measures.is_degenerate
    elif flat is not None:
        is_smooth = ~flat
    else:
        return np.ones(mesh.face_count, bool)
    if settings.normals == "mesh":
        return np.zeros(mesh.face_count, bool)
    return ~_anywhere_in(shell, shell[is_smooth])


def _anywhere_in(shell: Array, shells: Array) -> Array:
    faces: Array = mask_of(shells, len(shell))[shell]
    return faces


def _shaded_sharp(
    measures: Measures, normals: Array | None, flat: Array | None, marked: Array, is_flat: Array, shell: Array
) -> Array:
    mesh = measures.mesh
    face = mesh.edge_faces[0]
    if normals is not None:
        # Importers mark every edge between normals that differ, which in a flat shell is no choice of the artist's.
        unmarked = mesh.is_inner & ~marked & (measures.dihedral_cosine < SAME_NORMAL)
        is_chosen = _anywhere_in(shell, shell[face[unmarked]])
        return np.where(is_flat[face], marked & is_chosen[face], marked | _split_edges(measures, normals))
    if flat is None or not (flat & ~is_flat).any():
        return marked
    beside_flat = (flat & ~is_flat)[mesh.edge_faces].any(axis=0)
    sharp: Array = marked | (beside_flat & mesh.is_inner & (measures.dihedral_cosine < 1 - 1e-8))
    return sharp


def _split_edges(measures: Measures, normals: Array) -> Array:
    mesh = measures.mesh
    across = mesh.next[mesh.twin]
    agreement, is_given = dot(normals, pick(normals, across)), dot(normals, normals) > 0
    split = mask_of(mesh.edge[(agreement < SAME_NORMAL) & is_given & is_given[across]], mesh.edge_count)
    return np.logical_and(split, mesh.is_inner)


def _is_edited(measures: Measures, normals: Array, smooth: Array, shell: Array) -> Array:
    """The corners whose normals no exporter would have written: those that are no mean of their fan's faces."""
    mesh = measures.mesh
    fan, count = mesh.fans(smooth)
    plane, angle, area = pick(measures.normal, mesh.face), measures.corner_angle, measures.area[mesh.face]
    as_they_are = _means(fan, count, plane, angle, area, 1.0)

    polygon, polygon_count = _polygons(measures, smooth)
    whole = pick(sum_by(polygon, measures.normal * measures.area, polygon_count), polygon[mesh.face])
    keys = pair_keys(fan, polygon[mesh.face], polygon_count)
    _, corner, triangles = np.unique(keys, return_inverse=True, return_counts=True)
    # Blender takes a reflex corner's angle from the outside.
    whole_angle = np.pi - np.abs(np.pi - sum_by(corner, angle, 0))
    as_they_were = _means(fan, count, unit(whole), whole_angle[corner], norm(whole), 1 / triangles[corner])

    miss = np.min([angle_between(normals, mean) for mean in as_they_are + as_they_were], axis=0)
    miss *= dot(normals, normals) > 0
    # Which triangles were one polygon when the mean was taken is a guess, and a wrong one turns it by up to this.
    doubt = max_by(fan, angle_between(plane, unit(whole)), count)[fan] + angle_between(as_they_are[0], as_they_were[0])
    inexact = sum_by(shell[mesh.face], (miss > STORED_NORMAL) - MOSTLY_EDITED, len(shell)) > 0
    edited: Array = (miss > 2 * STORED_NORMAL + doubt) | inexact[shell[mesh.face]]
    return edited


def _means(fan: Array, count: int, plane: Array, angle: Array, area: Array, share: Array | float) -> list[Array]:
    """The usual means at each corner, by area first. `share` is each corner's part in its polygon's corner."""
    is_largest = area > 0.99 * max_by(fan, area, count)[fan]
    weights = area, angle, angle * area, 1, is_largest
    return [pick(unit(sum_by(fan, plane * (weight * share), count)), fan) for weight in weights]


def _polygons(measures: Measures, smooth: Array) -> tuple[Array, int]:
    """Number the faces as they may have been before export: level ones joined, and triangles at their longest sides."""
    mesh = measures.mesh
    is_triangle = mesh.sizes == 3
    may_join = smooth & is_triangle[mesh.edge_faces].all(axis=0)
    level = may_join & (measures.dihedral_cosine > LEVEL)
    longest = best_by(mesh.face, measures.side_length, mesh.face_count)[~mesh.face_sum(level[mesh.edge])]
    is_diagonal = np.bincount(mesh.edge[longest], minlength=mesh.edge_count) == 2
    return mesh.regions(level | may_join & is_diagonal)
