"""Data flows one way through the packages, and what earlier releases let a program import is still there."""

import ast
from collections import Counter
from functools import reduce
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
CORE, ADDON = ROOT / "hermitri_core", ROOT / "addon" / "hermitri"
# Each may import only those before it.
ORDER = {
    CORE: """errors arrays vectors triangles checks planar schemes settings source topology primitives features germs
        surface cage relaxing validity fairing tessellation pipeline filling results api __init__""",
    ADDON: """core narrowing rna hooks decoding options presets survey meshes build tracking results modifier ui fill
        registration __init__ cli __main__""",
}
each_root = pytest.mark.parametrize("root", ORDER, ids=lambda root: root.name)


def nodes_of(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, kind)]


def imported_files(path):
    """The modules that a file's relative imports name, wherever in the file those stand."""
    for node in nodes_of(path, ast.ImportFrom):
        if node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = [base / f"{name.name}.py", base / name.name / "__init__.py", base / "__init__.py"]
                yield from [place for place in [*places, base.with_suffix(".py")] if place.exists()][:1]


def package_of(path, root):
    return path.relative_to(root).with_suffix("").parts[0]


@each_root
def test_imports_point_up_the_order(root):
    rank = ORDER[root].split().index
    pairs = {(path, target) for path in root.rglob("*.py") for target in imported_files(path)}
    assert len(pairs) > 100
    assert [pair for pair in pairs if rank(package_of(pair[0], root)) < rank(package_of(pair[1], root))] == []


@each_root
def test_no_modules_import_each_other(root):
    graph = {path: set(imported_files(path)) for path in root.rglob("*.py")}
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_the_core_imports_no_blender():
    modules = {name.name for path in CORE.rglob("*.py") for node in nodes_of(path, ast.Import) for name in node.names}
    modules |= {node.module or "" for path in CORE.rglob("*.py") for node in nodes_of(path, ast.ImportFrom)}
    assert "numpy" in modules
    assert not {module.split(".")[0] for module in modules} & {"bpy", "bmesh", "mathutils", "hermitri"}


def test_no_two_classes_have_one_name():
    names = Counter(node.name for root in ORDER for path in root.rglob("*.py") for node in nodes_of(path, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


@each_root
def test_no_folder_is_crowded(root):
    assert max(Counter(path.parent for path in root.rglob("[!_]*.py")).values()) <= 15


@pytest.mark.parametrize(
    "name",
    [
        "hermitri_core:HermitriError",
        "hermitri_core:RefinedMesh",
        "hermitri_core:fill_holes",
        "hermitri_core:TriangleSpline",
        "hermitri_core:refine",
        "hermitri_core.schemes:SCHEMES.get",
        "hermitri:register",
        "hermitri.build:refined_mesh",
        "hermitri.presets:preset_values",
        "hermitri.cli:main",
        "hermitri.cli:script_arguments",
        "hermitri.cli.intake.text:decode",
        "hermitri.cli.registration:registered",
    ],
)
def test_a_released_import_works(name):
    module, attributes = name.split(":")
    if not module.startswith("hermitri_core"):
        pytest.importorskip("bpy")
    assert callable(reduce(getattr, attributes.split("."), import_module(module)))
