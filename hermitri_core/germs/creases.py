"""Decide which edges stay sharp, and which given normals to follow."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, components, sum_by
from ..settings import Settings
from ..topology.measures import Measures
from ..topology.mesh import Part
from ..vectors import dot, pick, unit

# Normals closer than a degree are one normal.
SAME_NORMAL = math.cos(math.radians(1))
# Blender stores custom normals to about 0.13 degrees, and an OBJ file to four digits.
STORED_NORMAL = math.cos(math.radians(0.3))
# An edge at exactly the sharp angle is smooth, whichever way its positions were rounded.
ANGLE_SLACK = 1e-4
# Steep edges are the coarseness of an organic shape when their chains have this many loose ends per edge.
MOST_LOOSE_ENDS = 0.06
# An organic shape has hardly any level edges, so this share of them vouches for a machined shell.
LEAST_LEVEL = 0.2
# In a machined shell, a chain needs this many edges per loose end to be a crease that fades out.
LEAST_CHAIN = 2


@dataclass(frozen=True)
class Shading:
    """What the source says of its own smoothness, on the mended mesh."""

    normals: Array | None  # (3, C)
    marked: Array | None  # (E,)
    flat: Array | None  # (F,)


@dataclass(frozen=True)
class Creases:
    sharp: Array  # (E,) inner edges that stay sharp
    normals: Array | None  # (3, C) unit normals to follow, 0 where there is none
    by_angle: Array  # (F,) faces that the sharp angle rules over, so that a steep tip among them stays pointed

    def on_part(self, part: Part) -> "Creases":
        normals = None if self.normals is None else pick(self.normals, part.corners)
        return Creases(self.sharp[part.edges], normals, self.by_angle[part.faces])


def find_creases(measures: Measures, shading: Shading, settings: Settings) -> Creases:
    mesh = measures.mesh
    normals = _outward(measures, shading.normals)
    marked = np.zeros(mesh.edge_count, bool) if shading.marked is None else shading.marked
    all_flat = _is_all_flat(measures, normals, shading.flat) and settings.normals != "mesh"
    follow = None if settings.normals == "fitted" or all_flat else normals
    if settings.normals == "auto" and follow is not None and _is_default_shading(measures, follow):
        follow = None
    steep = mesh.is_inner & (measures.dihedral_cosine < math.cos(min(settings.sharp_angle + ANGLE_SLACK, math.pi)))
    by_angle = np.full(mesh.face_count, settings.sharp == "angle")
    if settings.sharp != "auto":
        sharp = {"marked": marked, "angle": steep, "none": np.zeros_like(marked)}[settings.sharp]
    elif all_flat or (normals is None and shading.flat is None):
        sharp, by_angle = _machined(measures, steep)
        # Importers mark every edge between normals that differ, which here is no choice of the artist's.
        if normals is None or not marked[mesh.is_inner & (measures.dihedral_cosine < SAME_NORMAL)].all():
            sharp |= marked
    else:
        sharp = marked.copy()
        if normals is not None:
            sharp |= _split_edges(measures, normals)
        if shading.flat is not None and shading.flat.any():
            sharp |= shading.flat[mesh.edge_faces].any(axis=0) & (measures.dihedral_cosine < 1 - 1e-8)
    return Creases(sharp & mesh.is_inner, follow, by_angle)


def _outward(measures: Measures, normals: Array | None) -> Array | None:
    """Unit normals, with those of each face on the face's own side: only their planes shape the surface."""
    if normals is None:
        return None
    mesh, normals = measures.mesh, unit(normals)
    # Smooth normals can lean behind one small face, but not this far.
    behind = dot(mesh.face_sum(normals), measures.normal) < -0.5 * mesh.sizes
    return np.where((behind & ~measures.is_degenerate)[mesh.face], -normals, normals)


def _is_all_flat(measures: Measures, normals: Array | None, flat: Array | None) -> bool:
    if normals is None:
        return flat is not None and bool(flat.all())
    mesh = measures.mesh
    varies = mesh.face_sum(dot(normals, pick(normals, mesh.next)) < SAME_NORMAL) & ~measures.is_degenerate
    return not varies.any()


def _is_default_shading(measures: Measures, normals: Array) -> bool:
    """Whether every normal is the angle-weighted mean at its vertex, as exporters write for any smooth mesh."""
    mesh, along = measures.mesh, measures.side / measures.side_length
    angle = np.arccos(np.clip(-dot(along, pick(along, mesh.prev)), -1, 1))
    default = unit(sum_by(mesh.vert, pick(measures.normal, mesh.face) * angle, mesh.vertex_count))
    return bool((dot(normals, pick(default, mesh.vert)) > STORED_NORMAL).all())


def _split_edges(measures: Measures, normals: Array) -> Array:
    mesh = measures.mesh
    across = mesh.next[mesh.twin]
    agreement, is_given = dot(normals, pick(normals, across)), dot(normals, normals) > 0
    split = np.zeros(mesh.edge_count, bool)
    split[mesh.edge[(agreement < SAME_NORMAL) & is_given & is_given[across]]] = True
    return split


def _machined(measures: Measures, steep: Array) -> tuple[Array, Array]:
    """The steep edges that were meant as creases, and the faces of the shells that have such edges.

    On a machined part steep edges close up into the outlines of regions. On a coarse organic shape they are
    scattered, in short chains with many loose ends.
    """
    mesh = measures.mesh
    if not steep.any():
        return steep, np.ones(mesh.face_count, bool)
    edges = np.flatnonzero(steep)
    meeting = np.bincount(mesh.edges[steep | (~mesh.is_inner & (mesh.faces_per_edge > 0))].reshape(-1))
    loose_ends = (meeting[mesh.edges[edges]] == 1).sum(axis=1)
    shell, shell_count = mesh.regions(mesh.is_inner)
    edge_shell = shell[mesh.edge_faces[0, edges]]
    is_machined = sum_by(shell, _levelness(measures), shell_count) > 0
    # Too small to tell by itself, an eye goes with the head that it is in.
    surplus = (loose_ends - MOST_LOOSE_ENDS) * ~is_machined[edge_shell]
    is_machined |= (sum_by(edge_shell, surplus, shell_count) <= 0) & (surplus.sum() <= 0)
    chain = components(mesh.vertex_count, *mesh.edges[edges].T)[mesh.edges[edges, 0]]
    is_long = sum_by(chain, 1.0 - LEAST_CHAIN * loose_ends, mesh.vertex_count) >= 0
    sharp = np.zeros_like(steep)
    sharp[edges] = is_machined[edge_shell] & is_long[chain]
    return sharp, is_machined[shell]


def _levelness(measures: Measures) -> Array:
    """For each face, its level edges beyond the least share. The diagonals of a planar face are level edges."""
    mesh = measures.mesh
    edges = mesh.face_sum((mesh.is_inner * ((measures.dihedral_cosine > 1 - 1e-7) - LEAST_LEVEL))[mesh.edge]) / 2
    warp = mesh.face_sum(np.abs(dot(measures.side, pick(measures.normal, mesh.face))))
    levelness: Array = edges + (mesh.sizes - 3) * ((warp < 1e-4 * measures.perimeter) - LEAST_LEVEL)
    return levelness
