"""Replace the slivers along a triangulation's border, whose long edges ignore the values of the points beside them."""

import numpy as np

from ....arrays import Array
from ....triangles import turned
from ..domain import Domain

# A border side is split when the angle that faces it is wider than this. A milder one is no worse than a new node.
_WIDEST = np.radians(143)
# A node lies within this many spacings of its parent. Further out, the fit round the parent would magnify noise.
_NODE_REACH = 1.5
# Random points need a dozen rounds. A fan could take one for each triangle, and every round leaves a valid mesh.
_SPLIT_ROUNDS = 200


def replace_slivers(domain: Domain) -> Array:
    """Split each border side at the foot of a point that lies close to it, and flip the edges round the new node.

    The domain gains the nodes, and covers what it did. Returns each node's parent: the point that it is the foot of.
    On a Delaunay triangulation this is Delaunay insertion.
    """
    mesh, given = domain.mesh, domain.xy.shape[1]
    reach = _NODE_REACH * _spacings(domain)
    parents = np.empty(0, np.intp)
    for _ in range(_SPLIT_ROUNDS):
        sides, feet = _sides_to_split(domain, reach)
        if not len(sides):
            break
        parents = np.append(parents, mesh.tail[turned(sides, 2)])
        changed = np.append(sides // 3, len(domain.has_area) + np.arange(len(sides)))
        mesh.split_border(sides, domain.xy.shape[1] + np.arange(len(sides)))
        domain.xy = np.hstack([domain.xy, feet])
        domain.has_area = np.append(domain.has_area, np.ones(len(sides), bool))
        mesh.flip_from(mesh.inner_sides_of(changed), domain.xy, first_new=given)
    return parents


def _sides_to_split(domain: Domain, reach: Array) -> tuple[Array, Array]:
    """The border sides that face a wide angle at a given point within its `reach` of them, and its feet (2, n)."""
    tail, sides = domain.mesh.tail, domain.border()
    sides = sides[tail[turned(sides, 2)] < len(reach)]
    start, end, apex = (domain.xy[:, tail[turned(sides, steps)]] for steps in range(3))
    along, to_start, to_end = end - start, start - apex, end - apex
    is_wide = (to_start * to_end).sum(axis=0) < np.cos(_WIDEST) * np.hypot(*to_start) * np.hypot(*to_end)
    feet = start - along * ((to_start * along).sum(axis=0) / (along * along).sum(axis=0))
    wanted = is_wide & (np.hypot(*(feet - apex)) < reach[tail[turned(sides, 2)]])
    return sides[wanted], feet[:, wanted]


def _spacings(domain: Domain) -> Array:
    """(V,): the geometric mean of the shortest sides of each point's triangles, which is local even among slivers."""
    tail, count = domain.mesh.tail, domain.xy.shape[1]
    logs = np.log(np.maximum(domain.squared_lengths.min(axis=0), np.finfo(float).tiny)) / 2
    uses = np.maximum(np.bincount(tail, minlength=count), 1)
    lengths: Array = np.exp(np.bincount(tail, np.repeat(logs, 3), count) / uses)
    return lengths
