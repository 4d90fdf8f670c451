"""Smooth-shaded props, whose long narrow faces meet short ones."""

import numpy as np
import pytest
from scenes import activate, bpy, positions, primitive, refine

BEVEL = 0.14


@pytest.mark.parametrize("in_triangles", [False, True])
@pytest.mark.parametrize("size", [(2, 0.5, 1.2), (3, 0.4, 1)])
def test_a_slab_with_sides_no_wider_than_its_bevels_does_not_swell(size, in_triangles):
    slab = activate(primitive("cube", size=1))
    points = positions(slab) * size
    points[:, 0] *= 1 + 0.08 * points[:, 2]
    slab.data.vertices.foreach_set("co", points.ravel())
    slab.modifiers.new("Bevel", "BEVEL").width = BEVEL
    if in_triangles:
        slab.modifiers.new("Triangulate", "TRIANGULATE")
    bpy.ops.object.convert(target="MESH")
    slab.data.shade_smooth()
    growth = np.ptp(positions(refine(slab)), axis=0) - np.ptp(positions(slab), axis=0)
    assert growth.max() < BEVEL
