"""From a mesh to a smooth surface: sharp edges, normals, edge curves and patches."""
