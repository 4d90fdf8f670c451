"""Connectivity: how faces, edges and vertices hang together, and how damaged input is mended."""
