"""The schemes over a plane, by name."""

from collections.abc import Callable
from functools import cache, partial
from itertools import permutations

from ...errors import HermitriError
from .barnhill_polynomial import polynomial_sum_corrected
from .barnhill_rational import rational_sum_corrected
from .elements import Element, averaged, transfinite_element
from .gregory import symmetric_triangle
from .rsd import RSDTuple, rsd_element
from .triangle import ROTATIONS
from .wang import wang_element

SYMMETRIC_RATIONAL_SUM = averaged(rational_sum_corrected, list(permutations(range(3))))
# This sum treats corners 1 and 2 alike, so three orders of the corners stand for all six.
SYMMETRIC_POLYNOMIAL_SUM = averaged(polynomial_sum_corrected, ROTATIONS)

# The name of the tuple behind each RSD scheme.
RSD_SCHEMES = {
    "rsd_affine": "affine",
    "rsd_quintic": "quintic",
    "rsd_rational": "rational_affine",
    "rsd_sine": "sine_affine",
}


def _named_rsd_element(name: str) -> Element:
    return rsd_element(RSDTuple.named(name))


# Each is made on first use, since checking an RSD tuple takes milliseconds.
ELEMENTS: dict[str, Callable[[], Element]] = {
    "gregory": partial(transfinite_element, symmetric_triangle, symmetric_triangle),
    "barnhill_rational": partial(transfinite_element, rational_sum_corrected, SYMMETRIC_RATIONAL_SUM),
    "barnhill_polynomial": partial(transfinite_element, polynomial_sum_corrected, SYMMETRIC_POLYNOMIAL_SUM),
    "wang": wang_element,
    **{scheme: cache(partial(_named_rsd_element, name)) for scheme, name in RSD_SCHEMES.items()},
}


def element_of(scheme: str | RSDTuple) -> Element:
    if isinstance(scheme, RSDTuple):
        return rsd_element(scheme)
    if not isinstance(scheme, str) or scheme not in ELEMENTS:
        raise HermitriError(f"Unknown scheme {scheme!r}: choose from {', '.join(ELEMENTS)}, or give an RSDTuple")
    return ELEMENTS[scheme]()
