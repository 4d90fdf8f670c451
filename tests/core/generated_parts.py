"""Random turned and extruded parts, meshed as CAD systems do it, with their true outlines. Lengths are millimeters."""

from dataclasses import dataclass

import numpy as np
import shapes
from parts import off_outline

# A mesher's limits: the chordal deviation, and the angle of a step in degrees.
FINENESSES = [(0.1, 30), (0.05, 20), (0.02, 15), (0.01, 10)]
# Exporters leave some vertices off their faces, by up to this.
NOISE = 0.002


@dataclass
class Part:
    vertices: np.ndarray
    faces: list
    outline: np.ndarray  # the true one, finely divided
    is_turned: bool

    def distances(self, points):
        """From the true surface. An extruded part's two ends are left out."""
        if self.is_turned:
            return off_outline(np.column_stack([np.hypot(*points[:, :2].T), points[:, 2]]), self.outline)
        return off_outline(points[np.abs(points[:, 2] - 6) < 5.9, :2], self.outline)


def steps_for(radius, angle, fineness):
    deviation, degrees = fineness
    return int(np.ceil(angle / min(np.radians(degrees), 2 * np.arccos(1 - min(deviation / radius, 1))) - 1e-9))


def stairs(random):
    """An counterclockwise outline, as complex numbers, with shoulders and slopes on its right-hand side."""
    corners, x, y = [random.uniform(1.5, 4)], random.uniform(9, 14), 0
    for _ in range(random.integers(2, 5)):
        height = random.uniform(1.5, 6)
        corners += [x + 1j * y, x + 1j * (y + height)]
        run = random.uniform(1, 3) * (1 if x < 9 else random.choice([-1, 1]))
        x, y = x + run, y + height + abs(run) * random.choice([0, 0, 1, 0.58, 2.7])
    return np.array([*corners, corners[0] + 1j * corners[-1].imag])


def finished(corners, treatments, sizes, fineness):
    """The outline with each corner left sharp, chamfered or filleted, as (n, 2) points."""
    points = []
    around = zip(np.roll(corners, 1), corners, np.roll(corners, -1), treatments, sizes, strict=True)
    for before, corner, after, treatment, size in around:
        arriving, leaving = corner - before, after - corner
        setback, turn = size * min(abs(arriving), abs(leaving), 6), np.angle(leaving / arriving)
        start, end = corner - setback * arriving / abs(arriving), corner + setback * leaving / abs(leaving)
        if treatment == "fillet":
            radius = setback / np.tan(turn / 2)
            center = start + 1j * radius * arriving / abs(arriving)
            angles = np.linspace(0, turn, max(steps_for(abs(radius), abs(turn), fineness), 2) + 1)
            points += list(center + (start - center) * np.exp(1j * angles))
        else:
            points += [start, end] if treatment == "chamfer" else [corner]
    return np.column_stack([np.real(points), np.imag(points)])


def turned(outline, fineness, random):
    """Some meshers give all rings one count of sides, and some give each its own."""
    counts = [steps_for(radius, 2 * np.pi, fineness) for radius in outline[:, 0]]
    counts = [max(counts)] * len(counts) if random.random() < 0.5 else counts
    starts, faces = np.cumsum([0, *counts]), []
    for ring in range(len(counts)):
        pair, at = (ring, (ring + 1) % len(counts)), [0, 0]
        steps = [((k + 0.5) / counts[pair[side]], side) for side in (0, 1) for k in range(counts[pair[side]])]
        for _, side in sorted(steps, key=lambda step: step[0] + 1e-9 * random.random()):
            before = [starts[each] + place % counts[each] for each, place in zip(pair, at, strict=True)]
            at[side] += 1
            faces.append([before[1], before[0], starts[pair[side]] + at[side] % counts[pair[side]]])
    return np.concatenate([shapes.circle(count, *point) for count, point in zip(counts, outline, strict=True)]), faces


def extruded(outline, random):
    count = len(outline)
    faces = [list(range(count))[::-1], list(range(count, 2 * count))]
    for k in range(count):
        a, b, c, d = np.roll([k, (k + 1) % count, (k + 1) % count + count, k + count], random.integers(2))
        faces += [[a, b, c], [a, c, d]]
    return np.concatenate([np.column_stack([outline, np.full(count, z)]) for z in (0, 12)]), faces


def generated_part(seed):
    random = np.random.default_rng(seed)
    corners, fineness, is_turned = stairs(random), FINENESSES[random.integers(len(FINENESSES))], seed % 2 == 0
    treatments = random.choice(["sharp", "chamfer", "chamfer", "fillet"], len(corners))
    treatments[random.integers(2)] = "fillet"
    sizes = random.uniform(0.15, 0.45, len(corners))
    outline = finished(corners, treatments, sizes, fineness)
    vertices, faces = turned(outline, fineness, random) if is_turned else extruded(outline, random)
    if seed % 3 == 0:
        vertices = vertices + random.uniform(-NOISE, NOISE, vertices.shape) * (random.random((len(vertices), 1)) < 0.1)
    return Part(vertices, faces, finished(corners, treatments, sizes, (1, 1.5)), is_turned)
