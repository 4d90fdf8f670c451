"""Parts that were cut with Blender's Boolean, which leaves slivers and vertices on the chords of curved walls."""

import numpy as np
import pytest
from scenes import activate, bpy, positions, primitive, refine

RADIUS, DRILL, HALF_LENGTH = 5.0, 1.7, 9.0


def drilled_rod(sides, degrees):
    drill = primitive("cylinder", vertices=sides, radius=DRILL, depth=30, rotation=(np.pi / 2, 0, np.radians(degrees)))
    rod = activate(primitive("cylinder", vertices=sides, radius=RADIUS, depth=2 * HALF_LENGTH))
    rod.modifiers.new("Cut", "BOOLEAN").object = drill
    bpy.ops.object.modifier_apply(modifier="Cut")
    return rod


@pytest.mark.parametrize("in_triangles", [False, True])
@pytest.mark.parametrize(("sides", "degrees"), [(8, 30), (12, 10), (16, 30), (24, 0), (32, 15)])
def test_a_drilled_rod_ends_no_further_from_the_true_part_than_its_facets(sides, degrees, in_triangles):
    rod = drilled_rod(sides, degrees)
    if in_triangles:
        rod.modifiers.new("Triangulate", "TRIANGULATE")
        bpy.ops.object.modifier_apply(modifier="Triangulate")
    x, y, z = positions(refine(rod)).T
    across = x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))
    outside = np.maximum.reduce([np.hypot(x, y) - RADIUS, abs(z) - HALF_LENGTH, DRILL - np.hypot(across, z)])
    # The Boolean's own vertices lie on the facets, as much as this far in. An infinite vertex fails too.
    assert abs(outside).max() <= RADIUS * (1 - np.cos(np.pi / sides)) + 1e-5
