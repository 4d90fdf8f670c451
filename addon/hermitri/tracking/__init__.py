"""What Live and the modifier share: Blender's events, the state of each build, its checksum, and safety in undo."""
