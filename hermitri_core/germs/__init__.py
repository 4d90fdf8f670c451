"""What a surface is built from: the reading of a mesh, and the normals and outlines that follow from it."""
