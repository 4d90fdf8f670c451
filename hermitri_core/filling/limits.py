"""What Smooth Fill can be asked for. Free of numpy, so that the add-on starts quickly."""

MAX_BULGE = 2.0
# The work grows with the border's length times the patch's vertices. At this length it is several seconds.
MAX_BORDER_EDGES = 4000
