"""Lower the bending of the surface by moving the normals, tangents and twists of its curve net."""
