import numpy as np
import pytest
from scenes import edge_ends, from_arrays, positions, read, refine

PROFILE = [0, 10, 20, 21, 30, 40], [0, 0, 0, 3, 3, 3]


def bank(is_marked):
    """A flat-shaded bank of 72 degrees between two level fields."""
    vertices = [(x, y, z) for x, z in zip(*PROFILE, strict=True) for y in (0, 10, 20)]
    source = from_arrays(vertices, [(i, i + 3, i + 4, i + 1) for i in range(14) if i % 3 < 2])
    source.data.shade_flat()
    for edge in source.data.edges:
        edge.use_edge_sharp = is_marked and {index // 3 for index in edge.vertices} in ({2}, {3})
    return source


@pytest.mark.parametrize(
    ("sharp", "is_marked", "breaks"),
    [
        ("AUTO", True, True),
        ("AUTO", False, False),
        ("MARKED", True, True),
        ("ANGLE", False, True),
        ("NONE", True, False),
    ],
)
def test_sharp_edges_are_breaklines_and_are_shaded_sharp(sharp, is_marked, breaks):
    result = refine(bank(is_marked), mode="HEIGHT_FIELD", sharp=sharp)
    x, _, z = positions(result).T
    assert (np.abs(z - np.interp(x, *PROFILE)).max() < 1e-5) == breaks
    ends = edge_ends(result)[..., 0]
    on_line = (ends == 20).all(axis=1) | (ends == 21).all(axis=1)
    assert np.array_equal(read(result.data.edges, "use_edge_sharp", 1, bool).ravel(), on_line & breaks)
