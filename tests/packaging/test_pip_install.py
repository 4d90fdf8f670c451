"""Installs from a wheel and from a git URL, offline: the dependencies are those of the Python that runs the tests."""

import importlib.metadata
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("hatchling")

ROOT = Path(__file__).resolve().parents[2]
PACKAGED = ["pyproject.toml", "README.md", "LICENSE", "addon", "hermitri_core"]
TETRAHEDRON = "v 1 1 1\nv 1 -1 -1\nv -1 1 -1\nv -1 -1 1\nf 1 2 3\nf 1 4 2\nf 1 3 4\nf 2 4 3\n"
USE_THE_CORE = """
import sys, hermitri, hermitri_core
mesh = hermitri_core.refine([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)], segments=3)
print(len(mesh.triangles()), "bpy" in sys.modules, hermitri.__file__, hermitri_core.__file__, sep="\\n")
"""


def pip(action, *arguments):
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    subprocess.run([sys.executable, "-m", "pip", action, *offline, *arguments], check=True)


def build_wheel(folder):
    pip("wheel", "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def commit_to_git(folder):
    """A repository of its own, so that uncommitted work is tested too."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = [
        "git",
        f"--git-dir={folder / '.git'}",
        f"--work-tree={ROOT}",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test",
    ]
    subprocess.run(["git", "init", "--quiet", folder], check=True)
    subprocess.run([*git, "add", *PACKAGED], cwd=ROOT, check=True)
    subprocess.run([*git, "commit", "--quiet", "--no-gpg-sign", "--message=test"], check=True)
    return f"git+{folder.as_uri()}"


@pytest.fixture(scope="module", params=[build_wheel, commit_to_git])
def site(request, tmp_path_factory):
    target = tmp_path_factory.mktemp("site")
    pip("install", "--target", target, request.param(tmp_path_factory.mktemp("package")))
    return target


def run_installed(site, folder, *command):
    environment = {**os.environ, "PYTHONPATH": str(site)}
    return subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_the_core_needs_numpy_alone(site, tmp_path):
    (package,) = importlib.metadata.distributions(path=[str(site)])
    assert [need for need in package.requires if "extra" not in need] == ["numpy>=1.24"]
    triangles, loaded_bpy, *files = run_installed(site, tmp_path, sys.executable, "-c", USE_THE_CORE).splitlines()
    assert (triangles, loaded_bpy) == ("9", "False")
    assert [Path(file).parents[1] for file in files] == [site, site]


def test_the_command_refines_a_model(site, tmp_path):
    pytest.importorskip("bpy")
    (tmp_path / "in.obj").write_text(TETRAHEDRON)
    run_installed(site, tmp_path, site / "bin" / "hermitri", "in.obj", "out.obj", "--preset=organic", "--segments=3")
    assert (tmp_path / "out.obj").read_text().count("\nf ") == 4 * 3**2
