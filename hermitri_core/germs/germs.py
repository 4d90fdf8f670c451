"""Germs: the positions, normals and creases that a surface is built from."""

from dataclasses import dataclass

from ..arrays import Array
from ..primitives.facets import Facets
from ..topology.measures import Measures
from .frame import Frame


@dataclass(frozen=True)
class Normals:
    """One entry per fan."""

    direction: Array  # (3, fans)
    certainty: Array  # 1 where the normal is given or comes from an exact shape, down to 0 where it is a guess
    exactness: Array  # the part of that which comes from an exact curved shape
    is_pinned: Array  # given, or a flat's own: fairing leaves it alone
    is_tip: Array  # a cone's apex, which has no normal
    is_spherical: Array  # on a sphere that was recognized
    firmness: Array | float = 0.0  # from 0 to 1: how far fairing leaves alone one that relaxing chose


@dataclass(frozen=True)
class Outlines:
    """The way that each border and crease leaves its two vertices."""

    slots: Array  # both slots of every edge that is not smooth, in order
    directions: Array  # (3, slots)


@dataclass(frozen=True)
class Germs:
    """A *germ* is a point with its first derivatives. These are all that the later steps know of a mesh."""

    frame: Frame
    measures: Measures
    facets: Facets
    normals: Normals
    outlines: Outlines
    usual_deviation: (
        Array | None
    )  # (F,) of the chords in a machined shell; infinite elsewhere, and beside given normals
    tangents: Array | None = None  # (2E,) on surfaces of revolution: see `revolved_tangents`
