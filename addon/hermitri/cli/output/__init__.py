"""A writer for each format. `write(path, passage)` saves the scene, and may change it to suit the format."""
