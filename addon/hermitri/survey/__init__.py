"""Terrain from a surveyor's points."""
