"""What a surface is built from: a mesh's features, and the normals and outlines that follow from them."""
