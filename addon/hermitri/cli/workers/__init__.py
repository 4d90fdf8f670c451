"""The Blender processes that convert the files, and the batch that keeps them busy."""
