"""Build the Blender extension as a zip, and validate it with Blender's own tool."""

import argparse
import importlib.util
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ADDON = ROOT / "addon" / "hermitri"


def extension_tool() -> list[str]:
    """The command for Blender's extension tool, from the bpy package or else from an installed Blender."""
    bpy = importlib.util.find_spec("bpy")
    if bpy and bpy.origin:
        for script in Path(bpy.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"):
            return [sys.executable, str(script)]
    if blender := shutil.which("blender"):
        return [blender, "--background", "--factory-startup", "--command", "extension"]
    sys.exit("Blender's extension tool is missing: use 'python run.py build', or put blender on PATH")


def stage(folder: Path) -> None:
    """Lay out the extension, with the core as a sub-package. Copies, because the tool skips linked folders."""
    clutter = shutil.ignore_patterns("__pycache__", ".*")
    shutil.copytree(ADDON, folder, ignore=clutter)
    # The command line starts processes and sets their import path, which an extension should not do.
    shutil.rmtree(folder / "cli")
    (folder / "__main__.py").unlink()
    shutil.copytree(ROOT / "hermitri_core", folder / "hermitri_core", ignore=clutter)
    shutil.copy(ROOT / "LICENSE", folder)


def build(output_folder: Path) -> Path:
    manifest = tomllib.loads((ADDON / "blender_manifest.toml").read_text(encoding="utf-8"))
    name = f"{manifest['id']}-{manifest['version']}.zip"
    tool = extension_tool()
    with tempfile.TemporaryDirectory() as scratch:
        source, archive = Path(scratch, "hermitri"), Path(scratch, name)
        stage(source)
        for step in (["build", f"--source-dir={source}", f"--output-filepath={archive}"], ["validate", str(archive)]):
            done = subprocess.run([*tool, *step], capture_output=True, text=True, check=False)
            if done.returncode or not archive.exists():
                log = done.stdout + done.stderr
                sys.exit(f"The extension tool of Blender 4.2 or newer could not {step[0]} the zip:\n{log}")
        output_folder.mkdir(parents=True, exist_ok=True)
        return Path(shutil.move(archive, output_folder / name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist", help="for the zip (default: dist)")
    folder = parser.parse_args().folder
    try:
        print(f"Built and validated {build(folder)}")
    except OSError as error:
        sys.exit(f"'{error.filename}' cannot be used ({error.strerror}): choose another folder for the zip")


if __name__ == "__main__":
    main()
