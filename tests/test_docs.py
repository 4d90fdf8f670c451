"""The manual's examples run as they stand, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from run import DEBIAN_PACKAGES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "addon")]), "MPLBACKEND": "Agg"}

START_BLENDER = "import bpy, hermitri; bpy.ops.wm.read_homefile(use_factory_startup=True); hermitri.register()"
# Each example gets its page's name and line numbers for a traceback, and bpy gets no chance to crash at exit.
RUN_EXAMPLES = """
import ast, os, sys
exec(sys.argv[2], {})
namespace = {"__name__": "__main__"}
for example in ast.literal_eval(sys.stdin.read()):
    exec(compile(example, sys.argv[1], "exec"), namespace)
os._exit(0)
"""
# The files that the command-line examples take for granted.
WRITE_MODELS = """
import os, bpy
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.mesh.primitive_cylinder_add(vertices=8)
bpy.context.object.name = "Wheel.L"
os.mkdir("models")
for name in ("in.obj", "models/wheel.obj"):
    bpy.ops.wm.obj_export(filepath=os.path.abspath(name))
bpy.ops.wm.stl_export(filepath=os.path.abspath("part.stl"))
bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("car.blend"))
os._exit(0)
"""


def fences(page, language):
    """The code in each fence, preceded by as many blank lines as put it on its line of the page."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(rf"^```(?:{language})\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    return ["\n" * text.count("\n", 0, match.start(1)) + match[1] for match in found]


def commands(page):
    """The page's calls of the command line, for this Python. Set-up commands are left to .ci/run."""
    lines = "".join(fences(page, "sh|bash|shell")).replace("\\\n", " ").splitlines()
    for line in lines:
        match shlex.split(line, comments=True):
            case [program, *arguments] if Path(program).name == "hermitri":
                yield [sys.executable, "-m", "hermitri", *arguments]
            case ["blender", "-b", "-P", script, *arguments]:
                yield [sys.executable, ROOT / script, *arguments]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each([page for page in PAGES if fences(page, "python")])
def test_python_examples_run(page, tmp_path):
    examples = fences(page, "python")
    uses_blender = any(re.search(r"\bbpy\b", example) for example in examples)
    if uses_blender:
        pytest.importorskip("bpy")
    command = [sys.executable, "-c", RUN_EXAMPLES, page, START_BLENDER if uses_blender else ""]
    environment = {**ENVIRONMENT, "BLENDER_USER_RESOURCES": str(tmp_path)}
    subprocess.run(command, input=ascii(examples), text=True, cwd=tmp_path, env=environment, check=True)


@each([page for page in PAGES if any(commands(page))])
def test_command_line_examples_run(page, tmp_path):
    pytest.importorskip("bpy")
    subprocess.run([sys.executable, "-c", WRITE_MODELS], cwd=tmp_path, check=True)
    for command in commands(page):
        subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, check=True)


@each(PAGES)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_the_system_libraries_that_are_installed():
    assert re.findall(r"`(libgl1[^`]*)`", PAGES[0].read_text(encoding="utf-8"))[0].split() == DEBIAN_PACKAGES


def test_the_manual_names_every_flag():
    pytest.importorskip("bpy")
    command = [sys.executable, "-m", "hermitri", "--help"]
    usage = subprocess.run(command, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True, check=True).stdout
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`--(?:no-)?([a-z-]+)", manual)) == set(re.findall(r"  (?:-h, )?--([a-z-]+)", usage))
