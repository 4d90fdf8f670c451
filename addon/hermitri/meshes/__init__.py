"""Arrays in and out of Blender's meshes: layers, groups, keys and shading."""
