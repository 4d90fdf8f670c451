"""Let the vertices give way, so that the surface through them is fairer and the size stays."""
