# mypy: ignore-errors
import bpy

op = bpy.context.active_operator

op.scheme = "GREGORY"
op.segments = 4
op.tolerance = 0.0
op.normals = "AUTO"
op.sharp = "AUTO"
op.sharp_angle = 0.9162979  # 52.5 degrees
op.strength = 1.0
op.mode = "CAGE"
op.keep_unselected = True
op.custom_normals = False
op.use_modifiers = False
op.relax = 0.0
op.relax_group = ""
op.limit_overshoot = False
op.border_gap = 3.0
op.max_distance = 0.0
