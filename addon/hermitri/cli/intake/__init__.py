"""A reader for each format. `read(passage)` adds the file's objects to the scene.

Blender's importers skip what they cannot parse, so a damaged file would come in as a smaller model. A reader refuses
a file that is provably damaged, warns of one that may be, and mends what the importer would misread.
"""
