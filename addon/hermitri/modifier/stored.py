"""The names in the stored format, which docs/modifier.md describes. Files hold them, so they never change."""

from typing import NamedTuple

BINDING_FORMAT = 1


class HelperInputs(NamedTuple):
    """The modifier's inputs that point to one binding's two helper objects."""

    surface: str
    cage: str


VIEWPORT = HelperInputs("Surface", "Cage")
RENDER = HelperInputs("Render Surface", "Render Cage")
HELPER_INPUTS = (*VIEWPORT, *RENDER)
SETTINGS_INPUT = "Settings"

# On the points of both helpers: a checksum of all that they were made from.
STAMP = "hermitri_stamp"

# On the surface's points.
CAGE_VERTICES = tuple(f"hermitri_vertex_{corner}" for corner in range(4))
OFFSETS = tuple(f"hermitri_offset_{corner}" for corner in range(4))
SHARES = "hermitri_shares"  # Of corners 1 to 3. Corner 0 has the rest.

# On the cage's points and corners.
LEADER = "leader"
REFLECTION = "reflection"
DUALS = tuple(f"dual_{axis}" for axis in range(3))

# Lists that describe the bound mesh, laid along the cage's points.
COUNTS = "counts"  # Of vertices, edges, faces and corners.
CORNER_VERTICES = "corner_vertices"
CORNER_FACES = "corner_faces"
