"""Flatten patches towards their cells.

A cell's *blend weight* is the share of its bulge that it keeps. A lower weight shortens the tangents, so the surface
tightens and stays G1. Only near 0 are the tangents turned onto the edges, which leaves a crease. At 0 the patch is its
flat cell.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, max_by
from ..surface.patches import Patches
from ..surface.tangents import chords
from ..vectors import dot, norm, pick, ramp

# The blend weights at which a crease begins to form and is complete. A tighter bend looks like a crease anyway.
CREASING = (0.15, 0.0)
# An edge whose tangents leave it by less than the first share of its length is straight. Shortening those would
# only slide the texture along it.
STRAIGHT_EDGE = (0.002, 0.02)
# Strength above 1 extrapolates, and would reverse short tangents. Over this range they are turned onto the edges
# instead.
OVERDRIVEN = (1.0, 1.1)


def flattened(patches: Patches, weights: Array) -> Patches:
    """`weights` has each cell's blend weight. An edge, or the center of a large face, takes the least of its cells'."""
    net, mesh = patches.net, patches.net.mesh
    corners = np.flatnonzero((weights < 1)[mesh.face])
    flattening = 1 - weights[mesh.face[corners]]
    positions = net.positions
    if patches.flat_positions is not positions:
        positions = positions + max_by(mesh.vert[corners], flattening, mesh.vertex_count) * (
            patches.flat_positions - positions
        )
    edge_flattening = max_by(mesh.edge[corners], flattening, mesh.edge_count)
    edges = np.flatnonzero(edge_flattening)
    edge_flattening = edge_flattening[edges]
    slots = np.stack([2 * edges, 2 * edges + 1])
    tangent, chord = pick(net.tangents, slots), chords(mesh, positions, slots)
    length = norm(chord[:, 0])

    crease = (
        np.maximum(ramp(1 - edge_flattening, *CREASING), ramp(np.array(patches.strength), *OVERDRIVEN))
        * edge_flattening
    )
    deviation = np.sqrt(dot(tangent - chord, tangent - chord).max(axis=0)) / length
    onto_chord = edge_flattening + ramp(deviation, *STRAIGHT_EDGE) * (crease - edge_flattening)
    tangents, joins = net.tangents.copy(), np.ones(mesh.edge_count)
    tangents[:, slots] = (1 - edge_flattening) * tangent + onto_chord * chord
    joins[edges] = 1 - crease
    arches = net.values_of("arches") * weights
    net = replace(net, positions=positions, tangents=tangents, arches=arches, joins=joins if crease.any() else None)
    return Patches(net, patches.scheme, patches.strength, patches.flat_positions)


def moved_with(patches: Patches, cells: Array) -> Array:
    """The cells whose patches change when these are flattened: those that share an edge or a center with them."""
    mesh = patches.net.mesh
    if patches.flat_positions is not patches.net.positions:
        is_center = (patches.flat_positions != patches.net.positions).any(axis=0)
        cells = cells | mesh.faces_at(mesh.vertices_of(cells) & is_center)
    return mesh.with_neighbors(cells)
