"""What a refinement can be asked for. Free of numpy, so that the add-on starts quickly."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from .errors import HermitriError
from .schemes import SCHEMES

MAX_SEGMENTS = 64
MAX_STRENGTH = 2.0
# A mesh of this size takes about 5 GB in Blender with one UV map.
MAX_FACES = 50_000_000


@dataclass(frozen=True)
class Settings:
    """The operator's properties, with values in lower case. docs/operator.md explains each."""

    scheme: str = "gregory"
    segments: int = 4
    tolerance: float = 0.0
    normals: str = "auto"
    sharp: str = "auto"
    sharp_angle: float = math.radians(52.5)
    strength: float = 1.0
    mode: str = "surface"
    keep_unselected: bool = True
    relax: float = 0.0
    limit_overshoot: bool = False
    max_distance: float = 0.0

    def __post_init__(self) -> None:
        for name, choices in [
            ("scheme", tuple(SCHEMES)),
            ("normals", ("auto", "mesh", "fitted")),
            ("sharp", ("auto", "marked", "angle", "none")),
            ("mode", ("surface", "cage", "height_field")),
        ]:
            value = getattr(self, name)
            if not isinstance(value, str) or value not in choices:
                raise HermitriError(f"Unknown {name} {value!r}: choose from {', '.join(choices)}")
        for name, kind, least, most, wanted in [
            ("segments", Integral, 1, MAX_SEGMENTS, f"a whole number from 1 to {MAX_SEGMENTS}"),
            ("tolerance", Real, 0, 1e300, "a distance of 0 or more"),
            ("max_distance", Real, 0, 1e300, "a distance of 0 or more"),
            # Blender stores pi as a 32-bit float, which is a little more than pi.
            ("sharp_angle", Real, 0, math.pi + 1e-6, "an angle in radians from 0 to pi"),
            ("relax", Real, 0, 1, "a number from 0 to 1"),
            ("strength", Real, 0, MAX_STRENGTH, f"a number from 0 to {MAX_STRENGTH:g}"),
        ]:
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, kind) or not least <= float(value) <= most:
                raise HermitriError(f"{name} is {value!r}: give {wanted}")
        if self.mode == "cage" and not SCHEMES[self.scheme].has_square:
            raise HermitriError(f"The scheme {self.scheme} has no square patch, which Cage mode needs: use gregory")
