"""Calls Blender's importers and exporters, whose options differ between versions."""

import contextlib

import bpy


def run_operator(name: str, **options: object) -> str | None:
    """Run `bpy.ops.<name>` with those of `options` that it has in this Blender. Returns why it failed, if it did."""
    category, _, action = name.partition(".")
    operator = getattr(getattr(bpy.ops, category), action)
    known = operator.get_rna_type().properties
    try:
        # Blender 4.2 leaves the working folder changed after it writes a USDZ.
        with contextlib.chdir("."):
            status = operator(**{key: value for key, value in options.items() if key in known})
    except RuntimeError as error:
        # A Python importer's message is a whole traceback, followed by a line that says where it was called.
        lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
        return lines[-1].removeprefix("Error: ").removesuffix(", see console for detail").strip(" .")
    return None if "FINISHED" in status else "it gave no reason"
