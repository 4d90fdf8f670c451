"""Meshes on which a careless step takes quadratic time or memory. Each is its vertices and faces, for a count."""

import numpy as np

Arrays = tuple[np.ndarray, np.ndarray]


def _rotations(count: int) -> np.ndarray:
    return np.linalg.qr(np.random.default_rng(0).normal(size=(count, 3, 3)))[0]


def _sheets(points: np.ndarray) -> Arrays:
    """Separate grids, from their points (sheets, rows, columns, 3)."""
    index = np.arange(points.size // 3).reshape(points.shape[:3])
    quads = np.stack([index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]], axis=-1)
    return points.reshape(-1, 3), quads.reshape(-1, 4)


def pole(count: int) -> Arrays:
    steps = np.arange(count)
    rim = np.exp(2j * np.pi * steps / count)
    points = np.append(np.stack([rim.real, rim.imag, 0 * steps], axis=1), [(0, 0, 0.3)], axis=0)
    return points, np.stack([steps, np.roll(steps, -1), 0 * steps + count], axis=1)


def polygon(count: int, ripple: float = 0.0) -> Arrays:
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False)
    rim = np.exp(1j * turn) * (1 + ripple * np.sin(25 * turn))
    return np.stack([rim.real, rim.imag, 0 * turn], axis=1), np.arange(count)[None]


def slats(count: int) -> Arrays:
    """Long, staggered open quads in a plane that lies askew to the axes."""
    along, across = np.mgrid[:2, :2]
    x = along + np.random.default_rng(1).random((count, 1, 1))
    y = (across / 2 + np.arange(count)[:, None, None]) / count
    return _sheets(np.stack([x, y, 0 * x], axis=-1) @ _rotations(1)[0])


def hair_cards(count: int) -> Arrays:
    """Curved strips from the crown of one head."""
    rng = np.random.default_rng(0)
    down, across = np.mgrid[0.1:2:8j, -0.08:0.08:3j]
    turn = rng.uniform(0, 2 * np.pi, (count, 1, 1)) + across + rng.normal(0, 0.1, (count, 1, 1)) * down
    radius = rng.uniform(1, 1.1, (count, 1, 1)) + 0.03 * down - 3 * across**2
    ring = radius * np.sin(down)
    return _sheets(np.stack([ring * np.cos(turn), ring * np.sin(turn), radius * np.cos(down)], axis=-1))


def foliage(count: int) -> Arrays:
    """Cupped leaves in one crown."""
    x, y = np.mgrid[-1:1:3j, -1:1:3j]
    leaf = 0.2 * np.stack([x, y, -0.4 * x * x - 0.3 * y * y], axis=-1)
    return _sheets(leaf @ _rotations(count)[:, None] + np.random.default_rng(1).uniform(-1, 1, (count, 1, 1, 3)))


def cubes(count: int, pitch: float = 1.0) -> Arrays:
    """Separate unit cubes in a block. At a pitch of 1 they touch, as voxels do."""
    side = int(np.ceil(count ** (1 / 3)))
    places = np.stack(np.unravel_index(np.arange(count), (side,) * 3), axis=1)
    corners = np.array(list(np.ndindex(2, 2, 2)))
    quads = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
    return (pitch * places[:, None] + corners).reshape(-1, 3), (8 * np.arange(count)[:, None, None] + quads).reshape(
        -1, 4
    )
