"""Terrain from a surveyor's points. Only `triangulation` needs Blender."""

SUFFIXES = (".csv", ".txt", ".xyz")
