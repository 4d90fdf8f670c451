"""What a mesh means: its regions, creases and normals."""
