import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytest.importorskip("bpy")

ROOT = Path(__file__).resolve().parents[2]

INSTALL_AND_REFINE = """
import json, os, sys
import bpy, addon_utils

bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1)
bpy.ops.hermitri.refine(segments=4)
radii = [vertex.co.length for vertex in bpy.context.object.data.vertices]

addon_utils._extensions_warnings_get._is_first = True
findings = {
    "radii": radii,
    "policy warnings": addon_utils._extensions_warnings_get(),
    "core modules": [name for name in sys.modules if "hermitri_core" in name],
}
bpy.ops.preferences.addon_disable(module="bl_ext.user_default.hermitri")
findings["left registered"] = [name for name in dir(bpy.types) if name.startswith("HERMITRI")]
with open(sys.argv[2], "w") as file:
    json.dump(findings, file)
os._exit(0)
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "build.py", folder], cwd=folder, check=True)
    (path,) = folder.iterdir()
    return path


def test_the_zip_holds_the_add_on_the_core_and_the_licence(archive):
    names = set(zipfile.ZipFile(archive).namelist())
    core = {path.relative_to(ROOT).as_posix() for path in (ROOT / "hermitri_core").rglob("*.py")}
    assert {"blender_manifest.toml", "__init__.py", "LICENSE", *core} <= names
    assert not any("__pycache__" in name for name in names)


def test_the_zip_starts_no_process_and_leaves_the_import_path_alone(archive):
    package = zipfile.ZipFile(archive)
    assert [name for name in package.namelist() if name.startswith(("cli/", "__main__"))] == []
    assert [name for name in package.namelist() if re.search(rb"subprocess|sys\.path", package.read(name))] == []


def test_the_zip_works_in_a_clean_profile(archive, tmp_path):
    environment = {**os.environ, "BLENDER_USER_RESOURCES": str(tmp_path)}
    command = [sys.executable, "-c", INSTALL_AND_REFINE, archive, tmp_path / "findings.json"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    findings = json.loads((tmp_path / "findings.json").read_text())
    assert findings["radii"] == pytest.approx([1] * (10 * 4**2 + 2), abs=1e-3)
    assert findings["policy warnings"] == {}
    assert {name.partition(".hermitri_core")[0] for name in findings["core modules"]} == {
        "bl_ext.user_default.hermitri"
    }
    assert findings["left registered"] == []
