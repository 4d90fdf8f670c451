"""From a spline's curves to patches that join G1: flat fans, and a cubic field b(t) across each edge.

A cell's cross derivative is X = k b + h c', with k and h linear. Both cells at an edge have the same curve c and the
same b, so they have the same tangent planes along it.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, mask_of, max_by, sum_by
from ..schemes import SCHEMES
from ..surface.net import Net
from ..surface.patches import Patches
from ..topology.mesh import Mesh
from ..vectors import TINY, cross, dot, norm, pick, reject, unit
from .rules import LEAST_SHARE
from .spline import Curves, Spline

# The tangents at a sharp corner are halved when they leave the plane of their fan by this angle, in radians.
CORNER_KINK = 0.03
# Sound corners have k from 0 to 2 and h below this. Beyond that the corner is crushed, and X would make a spike.
LARGEST_H = 4.0


class SplinePatches(Patches):
    """Gregory's patches on the spline of a cage."""

    def __init__(self, spline: Spline, cage: Array, strength: float = 1.0, flat: Array | None = None) -> None:
        """`flat` are the cells' vertices at a strength of 0."""
        loose = spline.curves(cage)
        curves, normals, kept = _flattened(spline, spline.tightened(loose, cage))
        net = _net(spline, curves, normals)
        super().__init__(net, SCHEMES["gregory"], strength, net.positions if flat is None else flat)
        self._swerves = _swerves(net, *_on_cells(spline, net, _across(spline, cage, loose, curves, kept)))

    def keep_coefficients(self) -> None:
        """They are kept from the start."""

    def coefficients(self, corners: Array) -> Array:
        net, slot = self.net, self.net.mesh.slot[corners]
        blocks = [pick(net.positions, net.mesh.vert[corners]), pick(net.tangents, slot), -pick(net.tangents, slot ^ 1)]
        blocks += [*pick(self._swerves, corners), np.zeros((3, 1, corners.shape[1]))]
        return self._at_strength(np.concatenate(blocks, axis=1), corners)


def spline_net(spline: Spline, cage: Array, *, tightened: bool) -> Net:
    curves = spline.curves(cage)
    return _net(spline, *_flattened(spline, spline.tightened(curves, cage) if tightened else curves)[:2])


def _flattened(spline: Spline, curves: Curves) -> tuple[Curves, Array, Array]:
    """With each fan's tangents in one plane. Then the fans' normals, and the share that each corner keeps."""
    mesh, rules, fan = spline.mesh, spline.rules, spline.rules.fan
    ahead, behind = spline.at_corners(curves.tangents)
    area = cross(ahead, behind)
    if len(wide := np.flatnonzero(~rules.in_closed_fan | (rules.fan_size == 2))):
        # Such a corner may be straight, so that only its spoke tells its plane.
        area[:, wide] = cross(ahead[:, wide] - behind[:, wide], curves.spokes[:, wide])
    normals = sum_by(fan, area, rules.fan_count)
    if len(cuts := np.flatnonzero(~rules.is_joined & (rules.uncornered[mesh.vert] > 0))):
        normals[:, fan[cuts]] = reject(normals[:, fan[cuts]], unit(ahead[:, cuts]))
    normals = unit(normals)
    normal = pick(normals, fan)

    # A hard edge's tangent serves the fans on both its sides, so at a sharp corner no plane may hold a fan's tangents.
    # There they all shrink to a cone's point, as they do under subdivision and on the way to a full crease.
    at_corner = ~rules.in_closed_fan & (rules.uncornered[mesh.vert] == 0)
    kept = np.ones(mesh.vertex_count)
    if len(bent := np.flatnonzero(at_corner & (rules.fan_size > 1))):
        lean = np.abs([dot(unit(side[:, bent]), normal[:, bent]) for side in (ahead, behind)]).max(axis=0)
        kept = np.maximum(1 / (1 + (max_by(mesh.vert[bent], lean, len(kept)) / CORNER_KINK) ** 2), LEAST_SHARE)

    tangents, turned = curves.tangents.copy(), np.flatnonzero(rules.is_joined & ~at_corner)
    tangents[:, mesh.slot[turned]] = pick(reject(ahead, normal), turned)
    spokes = reject(curves.spokes, normal) * kept[mesh.vert]
    return replace(curves, tangents=tangents * kept[mesh.slot_vert], spokes=spokes), normals, kept[mesh.vert]


def _net(spline: Spline, curves: Curves, normals: Array) -> Net:
    cells, rules = spline.pentagons, spline.rules
    mesh, (positions, tangents) = cells.mesh, spline.on_cells(curves)
    if cells.center_count:
        center, rays = cells.spokes[0], spline.ray_slots
        following = mesh.slot[mesh.prev[mesh.slot_corner[rays]]] ^ 1
        up = unit(sum_by(center, cross(tangents[:, rays], tangents[:, following]), cells.center_count))
        tangents[:, rays] = reject(tangents[:, rays], pick(up, center))
        normals = np.hstack([normals, up])
    fan = np.append(rules.fan, rules.fan_count + np.arange(cells.center_count))[cells.anchor]
    smooth = ~mask_of(np.flatnonzero(~rules.is_smooth), mesh.edge_count)
    return Net(mesh, positions, tangents, normals, fan, fan[mesh.next], np.zeros(len(fan), bool), smooth)


def _across(spline: Spline, cage: Array, loose: Curves, curves: Curves, kept: Array) -> Array:
    """For each side of a face (3, 3, C): b(0), and the steps from b's first and last control vectors to the next ones.

    `loose` are the curves before they were tightened, and `kept` is what `_flattened` left of each corner's tangents.
    """
    mesh, rules, inner = spline.mesh, spline.rules, curves.inner
    start, share = _start_across(spline, curves), rules.least_shares[mesh.vert] * kept
    loose_start = start if (share == 1).all() else _start_across(spline, loose)
    if len(sides := mesh.slot_corner[rules.crease_slots[:, (rules.creased > 0) & ~rules.is_cut]].ravel()):
        # What a tightened b has gained along its own crease is left to h, which turns it with the curve.
        along = unit(curves.tangents[:, mesh.slot[sides]])
        start[:, sides] -= along * dot(along, start[:, sides] - loose_start[:, sides] * share[sides])
    # In a B-spline the next control vector joins the two inner points. A box spline of triangles has 2/3 of that step.
    gain = np.where(spline.in_triangle, 2, 1.5)
    gain = (gain + gain[rules.beside]) / 2
    second = loose_start + ((inner - pick(inner, rules.beside)) * gain - loose_start) * (2 - gain * (2 / 3))
    twist = second * np.minimum(rules.edge_widths[mesh.edge], share) - loose_start * share
    end_twist = -pick(twist, mesh.twin)

    if len(hard := np.flatnonzero(~rules.is_smooth[mesh.edge])):
        # A hard side has a B-spline's natural end, which does not bend across it.
        (ahead, behind), point, far = spline.at_corners(curves.tangents), pick(cage, mesh.vert), mesh.next[hard]
        grown = -rules.edge_widths[mesh.edge[hard]]
        twist[:, hard] = grown * (3 * inner[:, hard] - 2 * point[:, hard] - point[:, far]) - behind[:, hard]
        end_twist[:, hard] = grown * (3 * inner[:, far] - 2 * point[:, far] - point[:, hard]) - ahead[:, far]
    return np.stack([start, twist, end_twist])


def _start_across(spline: Spline, curves: Curves) -> Array:
    (ahead, behind), rules = spline.at_corners(curves.tangents), spline.rules
    start: Array = (behind - pick(ahead, rules.beside)) / 2
    if len(pairs := np.flatnonzero(rules.in_closed_fan & (rules.fan_size == 2))):
        start[:, pairs] = (curves.spokes[:, pairs] - curves.spokes[:, rules.beside[pairs]]) / 2
    return start


def _on_cells(spline: Spline, net: Net, across: Array) -> tuple[Array, Array]:
    """The same for the sides of the cells, and a mask of those where b is linear instead."""
    cells, mesh = spline.pentagons, net.mesh
    is_linear = ~net.smooth[mesh.edge] & (mesh.sizes[mesh.face] == 3)
    if cells.mesh is not cells.faces:
        across, spokes = pick(across, cells.anchor), np.flatnonzero(mesh.edge >= spline.mesh.edge_count)
        behind, beside = mesh.slot[mesh.prev[spokes]] ^ 1, mesh.slot[mesh.next[mesh.twin[spokes]]]
        across[0][:, spokes] = (pick(net.tangents, behind) - pick(net.tangents, beside)) / 2
        is_linear[spokes] = True
    return across, is_linear


def _swerves(net: Net, across: Array, is_linear: Array) -> Array:
    """(3, 3, C): the vectors U, V and W of each side, as `Scheme` defines them."""
    mesh = net.mesh
    start, end = pick(net.tangents, mesh.slot), -pick(net.tangents, mesh.slot ^ 1)
    point = pick(net.positions, mesh.vert)
    middle = 3 * (pick(point, mesh.next) - point) - start - end  # The middle control vector of c'.
    x0, x1 = _corner_derivatives(mesh, start, end)
    b0, twist, end_twist = across
    b1 = -pick(b0, mesh.twin)
    if not (is_smooth := net.smooth[mesh.edge]).all():
        b0, b1 = np.where(is_smooth, b0, x0), np.where(is_smooth, b1, x1)
    if is_linear.any():
        twist, end_twist = np.where(is_linear, (b1 - b0) / 3, twist), np.where(is_linear, (b0 - b1) / 3, end_twist)
    (k0, h0), (k1, h1) = _resolved(x0, b0, start), _resolved(x1, b1, end)
    # 3U and 3V are the slopes of X at its ends, less that of its linear part. 16W is its term in t^4.
    k, h, rise = (k1 - k0) / 3, (h1 - h0) / 3, (k1 * b1 + h1 * end - k0 * b0 - h0 * start) / 3
    u = k * b0 + k0 * twist + h * start + (h0 * (2 / 3)) * (middle - start) - rise
    v = k1 * end_twist - k * b1 - h * end + (h1 * (2 / 3)) * (middle - end) + rise
    w = (3 * (twist - end_twist) + 2 * (b0 - b1)) * (k * (3 / 16))
    return np.stack([u, v, w])


def _corner_derivatives(mesh: Mesh, start: Array, end: Array) -> tuple[Array, Array]:
    """X(0) and X(1), which the sides before and after fix."""
    x0, x1 = -pick(end, mesh.prev), pick(start, mesh.next)
    if mesh.common_size == 4:
        return x0, x1
    lean = (mesh.sizes[mesh.face] == 3) / 2
    return x0 - lean * start, x1 + lean * end


def _resolved(x: Array, across: Array, along: Array) -> tuple[Array, Array]:
    """The k and h with x = k across + h along. Where those two are parallel, k is 1."""
    rest, length = x - across, norm(along)
    along = along / length
    forward = dot(across, along)
    sideways = across - forward * along
    k = np.clip(dot(rest, sideways) / (dot(sideways, sideways) + 1e-12 * forward**2 + TINY), -1, 1)
    return 1 + k, np.clip((dot(rest, along) - k * forward) / length, -LARGEST_H, LARGEST_H)
