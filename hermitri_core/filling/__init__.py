"""Smooth Fill: close the holes of a mesh with patches that are tangent to their surroundings."""
