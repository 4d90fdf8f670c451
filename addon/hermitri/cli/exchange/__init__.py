"""What the formats share: the conversion context, inventories, and ways into and out of a Blender scene."""
