"""What reading, writing and the inventory share: the parts of each format, and their places in a Blender scene."""
