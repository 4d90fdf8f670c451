"""Each scheme's formulas, as functions of (u, v) with one component for each column of its patch basis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..planar.formulas.catalogue import RSD_SCHEMES, SYMMETRIC_POLYNOMIAL_SUM, SYMMETRIC_RATIONAL_SUM
from ..planar.formulas.dual import Formula
from ..planar.formulas.gregory import symmetric_triangle
from .columns import transfinite_patch
from .gregory import square_patch
from .rsd_patch import rsd_patch
from .wang import wang_patch


@dataclass(frozen=True)
class PatchFormulas:
    triangle_patch: Callable[[], Formula]
    square_patch: Callable[[], Formula] | None = None


PATCH_FORMULAS: dict[str, PatchFormulas] = {
    "gregory": PatchFormulas(partial(transfinite_patch, symmetric_triangle), square_patch),
    "barnhill_rational": PatchFormulas(partial(transfinite_patch, SYMMETRIC_RATIONAL_SUM)),
    "barnhill_polynomial": PatchFormulas(partial(transfinite_patch, SYMMETRIC_POLYNOMIAL_SUM)),
    "wang": PatchFormulas(wang_patch),
    **{scheme: PatchFormulas(partial(rsd_patch, name)) for scheme, name in RSD_SCHEMES.items()},
}
