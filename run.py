"""Try, test or build Hermitri from a fresh checkout. Whatever is needed is first installed into .venv."""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# The only versions for which the bpy package is built.
PYTHON_VERSIONS = [(3, 11), (3, 13)]
# bpy links to these even though it opens no window.
DEBIAN_PACKAGES = [
    *("libgl1", "libglx0", "libgomp1", "libice6", "libopengl0", "libsm6", "libx11-6", "libxext6"),
    *("libxfixes3", "libxi6", "libxkbcommon0", "libxrender1", "libxt6", "libxxf86vm1"),
]
# Each process loads Blender, so memory limits them sooner than cores do.
IN_PARALLEL = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
WRITE_SUZANNE = """
import sys, bpy
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.mesh.primitive_monkey_add()
bpy.ops.object.shade_smooth()
bpy.ops.wm.obj_export(filepath=sys.argv[1], export_materials=False)
"""


def call(*command: str | Path, quiet: bool = False) -> None:
    if status := subprocess.call(command, cwd=ROOT, stdout=subprocess.DEVNULL if quiet else None):
        sys.exit(status)


def install_packages(extras: str) -> None:
    installed = VENV / f"installed-{extras}.toml"
    wanted = (ROOT / "pyproject.toml").read_bytes()
    if PYTHON.exists() and installed.exists() and installed.read_bytes() == wanted:
        return
    print(f"Installing into {VENV}. Blender is a download of about 400 MB, the first time only.", flush=True)
    # Debian's Python cannot put pip into a new environment unless python3-venv is installed.
    own_pip = importlib.util.find_spec("ensurepip") is not None
    if not PYTHON.exists():
        venv.create(VENV, with_pip=own_pip, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip"] if own_pip else [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    call(*pip, "install", "--quiet", "--editable", f".[{extras}]")
    installed.write_bytes(wanted)


def install_system_libraries() -> None:
    trial = subprocess.run([PYTHON, "-c", "import bpy"], capture_output=True, text=True, check=False)
    if trial.returncode == 0:
        return
    reason = "".join(trial.stderr.strip().splitlines()[-1:])
    if "shared object" not in reason:
        sys.exit(f"Blender does not start ({reason}): delete {VENV} and try again")
    if not shutil.which("apt-get") or not (os.geteuid() == 0 or shutil.which("sudo")):
        sys.exit(f"Blender needs system libraries: install {' '.join(DEBIAN_PACKAGES)}, as Debian names them")
    print("Installing the system libraries that Blender needs.", flush=True)
    apt = ["apt-get", "-qq"] if os.geteuid() == 0 else ["sudo", "apt-get", "-qq"]
    call(*apt, "update")
    call(*apt, "install", "--yes", "--no-install-recommends", *DEBIAN_PACKAGES)


def demo(options: list[str]) -> None:
    source, result = ROOT / "dist" / "suzanne.obj", ROOT / "dist" / "suzanne_smooth.glb"
    source.parent.mkdir(exist_ok=True)
    call(PYTHON, "-c", WRITE_SUZANNE, source, quiet=True)
    call(PYTHON, "-m", "hermitri", source, result, "--overwrite", "--preset", "Soft", *options)
    print(f"The smooth model is {result}. In Blender, open it with File > Import > glTF 2.0.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["demo", "test", "build"], help="smooth Suzanne, run the tests or make the zip")
    parser.add_argument("options", nargs=argparse.REMAINDER, help="passed on to hermitri, pytest or build.py")
    arguments = parser.parse_args()
    if sys.version_info[:2] not in PYTHON_VERSIONS:
        sys.exit(f"Blender's bpy package needs Python 3.11 or 3.13: run 'python3.11 run.py {arguments.task}'")
    install_packages("blender,test" if arguments.task == "test" else "blender")
    if arguments.task == "build":
        call(PYTHON, "build.py", *arguments.options)
        return
    install_system_libraries()
    if arguments.task == "demo":
        demo(arguments.options)
    else:
        call(PYTHON, "-m", "pytest", *IN_PARALLEL, *arguments.options)


if __name__ == "__main__":
    main()
