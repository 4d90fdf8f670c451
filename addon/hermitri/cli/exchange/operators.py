"""Calls Blender's importers and exporters, whose options differ between versions."""

import contextlib
from pathlib import Path

import bpy

from ...core import HermitriError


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
        if "RecursionError" in str(error):
            raise RecursionError from None
        # A Python importer's message is a whole traceback, followed by a line that says where it was called.
        lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
        return lines[-1].removeprefix("Error: ").removesuffix(", see console for detail").strip(" .")
    return None if "FINISHED" in status else "it gave no reason"


def has_operator(name: str) -> bool:
    category, _, action = name.partition(".")
    return action in dir(getattr(bpy.ops, category))


def import_file(name: str, path: Path, kind: str, **options: object) -> None:
    if failure := run_operator(name, filepath=str(path), **options):
        raise unreadable(kind, failure)


def export_file(name: str, path: Path, kind: str, **options: object) -> None:
    failure = run_operator(name, filepath=str(path), **options)
    if failure or not path.is_file():
        reason = failure or "no file appeared"
        raise HermitriError(f"Blender cannot write the result as {kind} ({reason}): try another format or place")


def unreadable(kind: str, reason: str) -> HermitriError:
    return HermitriError(f"Hermitri cannot read the file as {kind} ({reason}): export or copy it again")
