"""The registry of patch schemes. Free of numpy until a basis is asked for, so that the add-on starts quickly.

A scheme's name is also its key in ``bases.PATCH_FORMULAS`` and, for its form over a plane, in
``planar.formulas.catalogue.ELEMENTS``.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..errors import HermitriError

if TYPE_CHECKING:
    from ..arrays import Array
    from ..planar.formulas.dual import Formula
    from .bases import PatchFormulas


@dataclass(frozen=True)
class Scheme:
    """A way to fill a face. Both bases have shape (3, S, K): value, d/du and d/dv of K functions at S points.
    Without ``gradient`` they have the value alone.

    Side i runs from corner i to corner i + 1 along the curve c_i(t). The columns come in blocks, one column per side:
    the corners P, the tangents A = c(0)' and B = c(1)', and U, V, W of the cross derivative

        X(t) = (1-t) X(0) + t X(1) + 3t(1-t)^2 U + 3t^2(1-t) V + 16t^2(1-t)^2 W.

    One more column moves the center by its coefficient and leaves the sides and X alone.
    """

    name: str
    number: int  # Stored in .blend files, so it never changes.
    label: str
    description: str
    has_square: bool = False
    cubic_edges: bool = True

    @property
    def module(self) -> PatchFormulas:
        """The formulas behind the bases. Asking for them loads numpy."""
        from .bases import PATCH_FORMULAS

        return PATCH_FORMULAS[self.name]

    def triangle_basis(self, uv: Array, gradient: bool = True) -> Array:
        """Tabulate the triangle with corners (0,0), (1,0), (0,1) at the points ``uv`` (S, 2). K is 19.

        X_i is taken from side i's midpoint towards the opposite corner, so X_i(0) = -B_(i-1) - A_i/2 and
        X_i(1) = A_(i+1) + B_i/2. Without ``cubic_edges`` K is 37: the blocks h0 e, h0 A, h0 B, h1 e, h1 A, h1 B
        (e = P_(i+1) - P_i) follow, and add ((1-t) h0 + t h1) (c'(t) - cubic'(t)) to X.
        """
        return _tabulate(self.module.triangle_patch(), uv, gradient)

    def square_basis(self, uv: Array, gradient: bool = True) -> Array:
        """Tabulate the square with corners (0,0), (1,0), (1,1), (0,1) at the points ``uv`` (S, 2). K is 25.

        X_i points into the square, so X_i(0) = -B_(i-1) and X_i(1) = A_(i+1).
        """
        square_patch = self.module.square_patch
        if square_patch is None:
            raise HermitriError(f"The scheme {self.name} has no square patch: use its triangles, or gregory")
        return _tabulate(square_patch(), uv, gradient)


def _tabulate(formula: Formula, uv: Array, gradient: bool) -> Array:
    from ..planar.formulas.dual import tabulate

    return tabulate(formula, uv, gradient)


SCHEMES: dict[str, Scheme] = {
    scheme.name: scheme
    for scheme in [
        Scheme(
            "gregory",
            0,
            "Gregory",
            "Best for most meshes: the closest on spheres, and the only scheme that keeps quads",
            has_square=True,
        ),
        Scheme(
            "barnhill_rational",
            1,
            "Barnhill Rational",
            "Nearly the same surface as Gregory, all in triangles, from a rational Boolean sum",
        ),
        Scheme(
            "barnhill_polynomial",
            2,
            "Barnhill Polynomial",
            "Nearly the same surface as Gregory, all in triangles, from a polynomial Boolean sum",
        ),
        Scheme(
            "wang",
            3,
            "Wang",
            "Seven cubic pieces per triangle. The most accurate on terrain, by a small margin",
        ),
        Scheme(
            "rsd_affine",
            4,
            "RSD Affine",
            "Stays close to the source's faces, for a softly faceted look. Leaves a flat spot at every vertex",
            cubic_edges=False,
        ),
        Scheme(
            "rsd_quintic",
            5,
            "RSD Quintic",
            "The roundest RSD scheme. Leaves a flat spot at every vertex, and ripples on even slopes of terrain",
            cubic_edges=False,
        ),
        Scheme(
            "rsd_rational",
            6,
            "RSD Rational",
            "The most faceted look that is still smooth. Leaves a flat, slightly dented spot at every vertex",
            cubic_edges=False,
        ),
        Scheme(
            "rsd_sine",
            7,
            "RSD Sine",
            "A faceted look between RSD Affine and RSD Rational. Leaves a flat, slightly dented spot at every vertex",
            cubic_edges=False,
        ),
    ]
}
