"""Smooth Fill in Blender: the operator, and writing its patches into a mesh."""
