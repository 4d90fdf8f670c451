"""Print the round holes of an STL file, in the file's units: python examples/hole_diameters.py part.stl"""

import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hermitri_core import HermitriError, Region, refine

# A hole's wall goes at least this far round its axis. A fillet goes a quarter of the way, and a slot's end half.
LEAST_ARC = np.radians(200)
# Two walls are parts of one hole if their axes and radii differ by less than this share of the radius.
SAME_HOLE = 0.01


class Hole(NamedTuple):
    diameter: float
    depth: float
    center: np.ndarray
    axis: np.ndarray


def read_stl(path: Path) -> np.ndarray:
    """The corners (T, 3, 3) of a binary or a text file's triangles."""
    data = path.read_bytes()
    count = int.from_bytes(data[80:84], "little")
    if 0 < 50 * count <= len(data) - 84:
        record = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("color", "<u2")])
        return np.frombuffer(data, record, count, offset=84)["corners"].astype(float)
    return np.array(re.findall(rb"(?i)\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", data), float).reshape(-1, 3, 3)


def find_holes(triangles: np.ndarray) -> list[Hole]:
    vertices = triangles.reshape(-1, 3)
    regions = refine(vertices, np.arange(len(vertices)).reshape(-1, 3), segments=1).regions
    walls = [region for region in regions if region.kind == "cylinder" and region.is_concave]
    holes = []
    while walls:
        # Slots and crossing holes cut a hole's wall into several regions.
        first = walls[0]
        parts = [wall for wall in walls if lies_on(triangles[wall.faces], first) or wall is first]
        walls = [wall for wall in walls if wall not in parts]
        holes += holes_along(first, triangles[np.concatenate([wall.faces for wall in parts])])
    return sorted(holes, key=lambda hole: hole.diameter)


def lies_on(triangles: np.ndarray, cylinder: Region) -> bool:
    distances = np.linalg.norm(np.cross(triangles - cylinder.point, cylinder.axis), axis=-1)
    return bool(np.abs(distances - cylinder.radius).max() < SAME_HOLE * cylinder.radius)


def holes_along(cylinder: Region, triangles: np.ndarray) -> list[Hole]:
    """One drill may pass through several walls. Each unbroken stretch of the axis is a hole of its own."""
    heights = (triangles - cylinder.point) @ cylinder.axis
    order = heights.min(axis=1).argsort()
    gaps = heights.min(axis=1)[order][1:] - np.maximum.accumulate(heights.max(axis=1)[order])[:-1]
    holes = []
    for stretch in np.split(order, np.flatnonzero(gaps > SAME_HOLE * cylinder.radius) + 1):
        low, high = heights[stretch].min(), heights[stretch].max()
        if arc_round(cylinder, triangles[stretch]) > LEAST_ARC:
            center = cylinder.point + (low + high) / 2 * cylinder.axis
            holes.append(Hole(2 * cylinder.radius, high - low, center, cylinder.axis))
    return holes


def arc_round(cylinder: Region, triangles: np.ndarray) -> float:
    """How much of a full turn about the axis the triangles cover, to a degree."""
    across = np.cross(triangles - cylinder.point, cylinder.axis)
    x = across[0, 0] / np.linalg.norm(across[0, 0])
    bearings = across @ x + 1j * (across @ np.cross(cylinder.axis, x))
    spans = np.angle(bearings / bearings[:, :1])
    probes = np.angle(np.exp(1j * np.radians(np.arange(360) + 0.5)) / bearings[:, :1])
    is_covered = (spans.min(axis=1, keepdims=True) <= probes) & (probes <= spans.max(axis=1, keepdims=True))
    return float(np.radians(is_covered.any(axis=0).sum()))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        holes = find_holes(read_stl(Path(sys.argv[1])))
    except (OSError, HermitriError, ValueError) as error:
        sys.exit(f"{sys.argv[1]} cannot be measured as an STL file. {error}")
    for hole in holes:
        center, axis = (", ".join(f"{x + 0:.6g}" for x in vector.round(6)) for vector in (hole.center, hole.axis))
        print(f"diameter {hole.diameter:.5g}  depth {hole.depth:.5g}  center ({center})  axis ({axis})")
    if not holes:
        print("No round holes")


if __name__ == "__main__":
    main()
