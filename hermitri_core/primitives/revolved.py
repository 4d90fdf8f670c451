"""Surfaces that a line or a circle makes when it is turned about an axis, many at a time."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..vectors import cross, dot, norm, pick, plane_axes, unit

# A straight profile makes a cylinder or a cone.
STRAIGHT, SPHERE, TORUS = range(3)
# Which unknowns of a fit each kind has: the axis's two shifts and two tilts, then the profile's offset, slope and
# curvature. A sphere is anchored at its pole, so it has no tilt and no slope.
_UNKNOWNS = np.array([[1, 1, 1, 1, 1, 1, 0], [1, 1, 0, 0, 1, 0, 1], [1, 1, 1, 1, 1, 1, 1]])
# Holds an unknown that the points leave open, and is too weak to bias one that they do not.
_DAMPING = 1e-8
# A cone whose side is this near parallel to its axis, in radians, is a cylinder.
LEAST_TAPER = 1e-3


@dataclass(frozen=True)
class Contact:
    """Where points stand against their surfaces."""

    distance: Array  # positive outside
    normal: Array  # (3, ...) of the surface, at its nearest point
    radial: Array  # (3, ...) from the axis to the point
    slope: Array  # (2, ...) the normal's parts along `radial` and along the axis


@dataclass(frozen=True)
class Revolved:
    """One column for each surface. A profile is given by one point on it, the *anchor*."""

    kind: Array
    origin: Array  # (3, n) the point of the axis that is level with the anchor
    axis: Array  # (3, n) of unit length
    radius: Array  # of the anchor
    slope: Array  # (2, n) the profile's unit normal at the anchor: away from the axis, and along it
    curvature: Array  # of the profile, positive where it is convex

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, indices: Array) -> "Revolved":
        return Revolved(*(pick(values, indices) for values in vars(self).values()))

    @staticmethod
    def none() -> "Revolved":
        return Revolved(
            np.empty(0, np.intp), np.empty((3, 0)), np.empty((3, 0)), np.empty(0), np.empty((2, 0)), np.empty(0)
        )

    @staticmethod
    def joined(parts: list["Revolved"]) -> "Revolved":
        return Revolved(
            *(np.concatenate(rows, axis=-1) for rows in zip(*(vars(p).values() for p in parts), strict=True))
        )

    def replaced(self, indices: Array, others: "Revolved") -> "Revolved":
        place = np.arange(len(self))
        place[indices] = len(self) + np.arange(len(indices))
        return Revolved.joined([self, others])[place]

    def facing(self, points: Array, normals: Array) -> "Revolved":
        """The same surfaces, each with its outside towards its normal at its point."""
        side = np.where(dot(self.contact(points).normal, normals) < 0, -1, 1)
        return Revolved(self.kind, self.origin, self.axis, self.radius, self.slope * side, self.curvature * side)

    @property
    def is_cylinder(self) -> Array:
        cylinders: Array = (self.kind == STRAIGHT) & (np.abs(self.slope[1]) < LEAST_TAPER)
        return cylinders

    def contact(self, points: Array) -> Contact:
        radial, out, up = self._in_profile(points)
        gradient = self.slope + self.curvature * np.stack([out, up])
        steepness = norm(gradient)
        slope = gradient / steepness
        level = self.slope[0] * out + self.slope[1] * up + self.curvature * (out * out + up * up) / 2
        return Contact(2 * level / (1 + steepness), slope[0] * unit(radial) + slope[1] * self.axis, radial, slope)

    def _in_profile(self, points: Array) -> tuple[Array, Array, Array]:
        """The vectors from the axis to the points, and their two coordinates from the anchor."""
        offset = points - self.origin
        up = dot(offset, self.axis)
        radial = offset - up * self.axis
        return radial, norm(radial) - self.radius, up

    def refitted(self, points: Array, counts: Array) -> "Revolved":
        """One Gauss-Newton step towards those of the points (3, n, samples) that are in the mask `counts`."""
        each = self[np.arange(len(self))[:, None]]
        contact = each.contact(points)
        _, out, up = each._in_profile(points)
        first, second = plane_axes(self.axis)
        torque = cross(points - each.origin, contact.normal)
        changes = [-dot(vector, across[..., None]) for vector in (contact.normal, torque) for across in (first, second)]
        changes += [-(contact.slope * each.slope).sum(axis=0), each.slope[0] * up - each.slope[1] * out]
        changes.append((out * out + up * up) / 2)
        size = np.sqrt((out * out + up * up + each.radius**2).mean(axis=1)) + 1e-150
        scale = _UNKNOWNS[self.kind] / size[:, None] ** np.array([0, 0, 1, 1, 0, 1, 2])
        jacobian = np.stack(changes, axis=1) * scale[..., None] * counts[:, None]
        moments = jacobian @ jacobian.swapaxes(1, 2) + _DAMPING * np.eye(7)
        step = -np.linalg.solve(moments, jacobian @ contact.distance[..., None])[..., 0] * scale
        shift_first, shift_second, tilt_first, tilt_second, offset, turn, bend = step.T
        axis = unit(self.axis + tilt_second * first - tilt_first * second)
        origin = self.origin + shift_first * first + shift_second * second + offset * self.slope[1] * axis
        slope = unit(self.slope + turn * np.stack([-self.slope[1], self.slope[0]]))
        return Revolved(self.kind, origin, axis, self.radius + offset * self.slope[0], slope, self.curvature + bend)
