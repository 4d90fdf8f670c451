"""Checks on OBJ, STL and PLY files before Blender reads them.

Blender's importers for these formats skip what they cannot parse, so a damaged file would come in as a smaller model.
Each `prepare` refuses such a file, and otherwise returns the path of one that Blender reads correctly.
"""
