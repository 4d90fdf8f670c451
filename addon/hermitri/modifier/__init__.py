"""Hermitri as a Geometry Nodes modifier: Python binds a refinement to the mesh, and nodes pose it on every frame."""
