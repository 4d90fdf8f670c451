"""The `hermitri` command. This module loads without bpy, so that it can say when bpy is missing."""

import sys

from .console import print_problem
from .interruption import Interruption


def main(arguments: list[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    with Interruption() as interruption:
        try:
            import bpy
        except ImportError as error:
            print_problem(f"hermitri: error: {_how_to_get_blender(error)}")
            return 1
        if bpy.app.version < (4, 2):
            print_problem(f"hermitri: error: Blender {bpy.app.version_string} is too old: use 4.2 or newer")
            return 1
        from .command import run

        return run(sys.argv[1:] if arguments is None else arguments, interruption)


def script_arguments(*names: str) -> list[str]:
    """A script's own arguments, which follow "--" when Blender runs it. With `names`, exactly that many."""
    if "--" in sys.argv:
        arguments = sys.argv[sys.argv.index("--") + 1 :]
    else:
        arguments = [] if {"-P", "--python"} & set(sys.argv) else sys.argv[1:]
    if names and len(arguments) != len(names):
        sys.exit(f"End the command with: -- {' '.join(names)}")
    return arguments


def _how_to_get_blender(error: ImportError) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name == "bpy":
        return "The command line needs Blender's bpy package: run 'pip install bpy' with Python 3.11 or 3.13"
    return f"Blender's bpy package does not load ({error}): install the system libraries that Hermitri's README lists"
