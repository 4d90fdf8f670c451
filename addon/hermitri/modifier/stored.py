"""The names in the stored format, which docs/stored-formats.md describes. Files hold them, so they never change."""

from typing import NamedTuple

BINDING_FORMAT = 2


class HelperInputs(NamedTuple):
    """The modifier's inputs that point to one binding's two helper objects."""

    surface: str
    cage: str


VIEWPORT = HelperInputs("Surface", "Cage")
RENDER = HelperInputs("Render Surface", "Render Cage")
HELPER_INPUTS = (*VIEWPORT, *RENDER)
SETTINGS_INPUT = "Settings"

# The inputs that tell the nodes what to show.
LEVEL, RENDER_LEVEL = "Level", "Render Level"
IS_CAGE = "Cage Mode"
KEEP_ORIGINS = "Keep Origins"
USE_CREASES, USE_MARKS = "Use Creases", "Use Marks"
SHARP_ANGLE, FLAT_ANGLE = "Sharp Angle", "Flat Angle"
HIGHEST_LEVEL = 6  # Of Blender's subdivision nodes.

# In the order that gives each its identifier.
INPUTS = {
    **dict.fromkeys(HELPER_INPUTS, "Object"),
    SETTINGS_INPUT: "String",
    **dict.fromkeys((LEVEL, RENDER_LEVEL), "Int"),
    **dict.fromkeys((IS_CAGE, KEEP_ORIGINS, USE_CREASES, USE_MARKS), "Bool"),
    **dict.fromkeys((SHARP_ANGLE, FLAT_ANGLE), "Float"),
}

# On the points of both helpers.
STAMP = "hermitri_stamp"  # A checksum of all that they were made from.
CHART = "hermitri_chart"  # A place on the source's flat faces.

# On the surface's points.
CAGE_VERTICES = tuple(f"hermitri_vertex_{corner}" for corner in range(4))
OFFSETS = tuple(f"hermitri_offset_{corner}" for corner in range(4))
SHARES = "hermitri_shares"  # Of corners 1 to 3. Corner 0 has the rest.

# On the cage's points and corners.
LEADER = "leader"
REFLECTION = "reflection"
SMOOTHING = "smoothing"
DUALS = tuple(f"dual_{axis}" for axis in range(3))

# Lists that describe the bound mesh, laid along the cage's points.
COUNTS = "counts"  # Of vertices, edges, faces and corners.
CORNER_VERTICES = "corner_vertices"
CORNER_FACES = "corner_faces"
CORNER_CREASES = "corner_creases"
SHARP_EDGES = "sharp_edges"
FREE_FORM = "free_form"
SWELL = "swell"
WELDED = "welded"
NOTCHED = "notched"

# A custom property of the cage's mesh.
RECORD = "hermitri_binding"
