"""Stacho's reduced side derivative (RSD) splines: the scheme, and the making, checking and repair of its tuples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...checks import finite_array
from ...errors import HermitriError
from ..maps import TriangleMaps
from .dual import Dual, Number, derivative, total, variables
from .elements import Element, TriangleData
from .rsd_tuples import PAPER_TUPLES, ModifierFunction, ShapeFunction, smoothstep, times_b
from .triangle import ROTATIONS, Barycentric, barycentric, with_corners

# The tuples that are repairs, each with the paper's tuple that it repairs.
_SHIFTED = {"rational_shifted": "rational", "sine_shifted": "sine"}  # 4.19
_KEEPING_PLANES = {"rational_affine": "rational", "sine_affine": "sine"}

# The conditions are identities, so they hold to round-off or fail by far more than this.
_TOLERANCE = 1e-9
_ALONG_SIDE = np.linspace(0.03, 0.98, 12)[None]
_INSIDE = np.array([(u, (1 - u) * v) for u in (0.07, 0.29, 0.53, 0.83) for v in (0.11, 0.43, 0.79)])


@dataclass(frozen=True)
class RSDTuple:
    """Shape functions p0(t), p1(t) and modifiers x0(a, b, c), x1(a, b, c), which make a C1 spline of vertex germs.

    Write them with arithmetic and numpy's sin, cos, exp, log and sqrt: they are differentiated automatically. A tuple
    that breaks one of the paper's conditions is refused. With ``keep_planes`` the tuple interpolates only what the
    flat triangle misses, and x0 is unused.
    """

    p0: ShapeFunction
    p1: ShapeFunction
    x0: ModifierFunction
    x1: ModifierFunction
    keep_planes: bool = False

    def __post_init__(self) -> None:
        try:
            with np.errstate(all="ignore"):
                broken = [name for name, residuals in self._conditions() if not _vanish(*residuals)]
        except (TypeError, AttributeError) as error:
            raise HermitriError(
                "The tuple's functions cannot be differentiated: "
                "write them with arithmetic and numpy's sin, cos, exp, log and sqrt"
            ) from error
        if broken:
            raise HermitriError(f"These functions are not an RSD tuple: they need {broken[0]}")

    @staticmethod
    def named(name: str) -> RSDTuple:
        """One of the paper's tuples or their repairs. docs/patches.md lists the names."""
        names = [*PAPER_TUPLES, *_SHIFTED, *_KEEPING_PLANES]
        if name not in names:
            raise HermitriError(f"Unknown RSD tuple {name!r}: choose from {', '.join(names)}")
        return _named_tuple(name)

    @staticmethod
    def from_shapes(p0: ShapeFunction, p1: ShapeFunction | None = None) -> RSDTuple:
        """Complete two shape functions to a tuple, as in 3.10 with h in place of its mean. p1 defaults to p0."""
        p1 = p0 if p1 is None else p1
        return RSDTuple(p0, p1, partial(_completed_x0, p0), partial(_completed_x1, p1))

    def with_range_shift(self) -> RSDTuple:
        """The repair of 4.15, after which constants are reproduced. If p1 is p0, x1 becomes b x0 as in 4.19."""
        if self.has_range_shift():
            return self
        if not _vanish(self.p0(_ALONG_SIDE) + self.p0(1 - _ALONG_SIDE) - 1):
            raise HermitriError("This tuple cannot be given range shift: choose a p0 with p0(t) + p0(1 - t) = 1")
        x0 = partial(_shifted_x0, self.p0, self.x0)
        return replace(self, x0=x0, x1=partial(times_b, x0) if self.p1 is self.p0 else self.x1)

    def has_range_shift(self) -> bool:
        """Whether constants are reproduced for all edge directions. Sampled, not proved."""
        return self._reproduces(np.ones((3, 1, 1)))

    def is_affinity_invariant(self) -> bool:
        """Whether planes are reproduced for all edge directions. Sampled, not proved."""
        return self._reproduces(np.eye(3)[:, :, None])

    def error_bound(
        self, corners: ArrayLike, hessian_norm: float, edge_directions: ArrayLike | None = None
    ) -> tuple[float, float]:
        """Theorem 5.22: bounds on the error of value and gradient over one triangle (3, 2).

        ``hessian_norm`` bounds the spectral norm of the function's Hessian. ``edge_directions`` (3, 2) are for the
        sides from corner i to i + 1, and default to their normals. The tuple's own maxima are sampled.
        """
        if not self.is_affinity_invariant():
            raise HermitriError("The error bound needs a tuple that keeps planes: use 'affine', or keep_planes=True")
        maps = TriangleMaps.of_one(finite_array(corners, "corners", (3, 2)))
        given = None if edge_directions is None else finite_array(edge_directions, "edge_directions", (3, 2))[None]
        ratio = 0.5 + np.abs(maps.leans(maps.normals() if given is None else given)).max()
        diameter = np.linalg.norm(maps.sides[0], axis=1).max()
        shape = diameter**2 / abs(maps.determinants[0])

        steps = np.linspace(1e-6, 1 - 1e-6, 201)
        a, share = (grid.reshape(1, -1) for grid in np.meshgrid(steps, steps))
        x1 = _with_partials(self.x1, a, (1 - a) * share, (1 - a) * (1 - share))
        height, steepness = np.abs(self.p1(steps)).max(), np.abs(derivative(self.p1)(steps)).max()
        k0 = 6 * (height + ratio * np.abs(x1.value).max())
        k1 = 6 * (steepness + height + ratio * np.abs(x1.slope).max(axis=(1, 2)).sum())
        scale = abs(finite_array(hessian_norm, "hessian_norm", ())) * diameter
        return float(scale * diameter * (0.5 + (1 + shape) * k0)), float(scale * (1 + shape) * (1 + shape * k1))

    def _reproduces(self, values: Array) -> bool:
        """Whether the planes with these corner values (3, C, 1) come back."""
        point = barycentric(*variables(_INSIDE, gradient=False))
        rises = np.roll(values, -1, axis=0) - values
        plane = total(value * coordinate for value, coordinate in zip(values, point, strict=True))
        # The spline is affine in the three leans, so four choices of them settle the matter.
        choices = np.eye(4, 3)[:, :, None, None]
        return _vanish(
            *(rsd_spline(self, TriangleData(values, rises, rises, 0 * rises, c), point) - plane for c in choices)
        )

    def _conditions(self) -> list[tuple[str, list[Array]]]:
        t, zero, ends = _ALONG_SIDE, 0 * _ALONG_SIDE, np.array([0.0, 1.0])
        slope0, slope1 = derivative(self.p0), derivative(self.p1)
        conditions = [
            ("p0(0) = p1(0) = 0 and p0(1) = p1(1) = 1", [self.p0(ends) - ends, self.p1(ends) - ends]),
            ("p0'(0) = p0'(1) = p1'(0) = 0", [slope0(ends), slope1(ends[:1])]),
        ]
        for name, modifier, slope, formula in [
            ("x0", self.x0, slope0(t), "p0'(t)"),
            ("x1", self.x1, (1 - t) * slope1(t), "(1 - t) p1'(t)"),
        ]:
            on_a, on_b, on_c = (_with_partials(modifier, *np.roll([zero, t, 1 - t], n, axis=0)) for n in range(3))
            # Only derivatives within the plane a + b + c = 1 count.
            flat = [np.diff(side.slope, axis=0) for side in (on_a, on_b)]
            conditions += [
                (f"{name} = 0 on all three sides", [on_a.value, on_b.value, on_c.value]),
                (f"{name} to be flat on a = 0 and on b = 0", flat),
                (f"d{name}/dc = {formula} at (t, 1 - t, 0)", [on_c.slope[2] - on_c.slope[0] - slope]),
            ]
        if self.keep_planes:
            residuals = [self.p0(t) - self.p1(t), self.p0(t) + self.p0(1 - t) - 1]
            conditions.append(("p1 = p0 and p0(t) + p0(1 - t) = 1 for keep_planes", residuals))
        return conditions


def rsd_spline(shapes: RSDTuple, data: TriangleData, point: Barycentric) -> Number:
    """Equation (5.16), summed over the six orders of the corners."""

    def formula(inside: Barycentric) -> Number:
        shares = inside if shapes.keep_planes else [shapes.p0(x) for x in inside]
        terms = [share * value for share, value in zip(shares, data.values, strict=True)]
        blends = [shapes.p1(x) for x in inside]
        for i, j, k in permutations(range(3)):
            forward = (i, j, k) in ROTATIONS
            slope = data.starts[i] if forward else -data.ends[j]
            # The paper's -r_ik: what the transversal of this side takes from coordinate i for each unit of k.
            ratio = 0.5 + data.leans[i] if forward else 0.5 - data.leans[j]
            a, b, c = inside[i], inside[j], inside[k]
            if shapes.keep_planes:
                slope = slope - (data.values[j] - data.values[i])
            else:
                terms.append(shapes.x0(a, b, c) * (ratio * data.values[i]))
            terms.append((blends[i] * b + shapes.x1(a, b, c) * ratio) * slope)
        return total(terms)

    return with_corners(formula, point, data.corner)


def rsd_element(shapes: RSDTuple) -> Element:
    evaluate = partial(rsd_spline, shapes)
    return Element(evaluate, evaluate, takes_edge_slopes=False, keeps_constants=shapes.has_range_shift())


@cache
def _named_tuple(name: str) -> RSDTuple:
    if name in _SHIFTED:
        return _named_tuple(_SHIFTED[name]).with_range_shift()
    if name in _KEEPING_PLANES:
        return RSDTuple(*PAPER_TUPLES[_KEEPING_PLANES[name]], keep_planes=True)
    return RSDTuple(*PAPER_TUPLES[name])


def _taper(a: Number, b: Number, c: Number) -> Number:
    return c * smoothstep(a / (a + c)) * smoothstep(b / (b + c))


def _completed_x0(p0: ShapeFunction, a: Number, b: Number, c: Number) -> Number:
    return _taper(a, b, c) * (a + b) * derivative(p0)(a / (a + b))


def _completed_x1(p1: ShapeFunction, a: Number, b: Number, c: Number) -> Number:
    return _taper(a, b, c) * b * derivative(p1)(a / (a + b))


def _shifted_x0(p0: ShapeFunction, x0: ModifierFunction, a: Number, b: Number, c: Number) -> Number:
    even = [(x0(p, q, r) + x0(q, p, r)) / 2 for p, q, r in [(a, b, c), (b, c, a), (c, a, b)]]
    return even[0] + (1 - p0(a) - p0(b) - p0(c) - total(even)) / 3


def _with_partials(modifier: ModifierFunction, *point: Array) -> Dual:
    result: Dual = modifier(*map(Dual, point, np.eye(3)[:, :, None, None])) + Dual(0 * point[0], np.zeros((3, 1, 1)))
    return result


def _vanish(*residuals: Array) -> bool:
    return all(np.all(np.abs(residual) < _TOLERANCE) for residual in residuals)
