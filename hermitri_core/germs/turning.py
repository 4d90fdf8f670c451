"""Normals that were given at rest, in a pose."""

from ..arrays import Array, sum_by
from ..topology.measures import Measures
from ..vectors import cross, dot, pick, reject, unit
from .frame import Frame


def turned_along(normals: Array, frame: Frame, rest: Measures, posed: Measures) -> Array:
    """Carry given normals to a pose as its faces carry them: each keeps its lean against its fan's sides."""
    mesh = frame.mesh
    before, after = (
        pick(unit(sum_by(frame.fan, pick(m.normal * m.area, mesh.face), frame.fan_count)), frame.fan)
        for m in (rest, posed)
    )
    old, new = unit(reject(rest.side, before)), unit(reject(posed.side, after))
    turned = (
        dot(normals, before) * after + dot(normals, old) * new + dot(normals, cross(before, old)) * cross(after, new)
    )
    return unit(turned)
