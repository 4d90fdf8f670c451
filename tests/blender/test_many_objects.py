"""Work that is done for each of many objects must not look at all the others."""

import ast
import cProfile
import pstats
from pathlib import Path

import numpy as np
import pytest
from scenes import activate, bpy, from_arrays

import hermitri

ADDON = Path(hermitri.__file__).parent


def calls_in_update(add, count):
    """The calls of the add-on's own functions, which unlike a time do not depend on the machine."""
    corners = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0)])
    activate(*(from_arrays(corners * (1 + index), [(0, 1, 2)]) for index in range(count)))
    getattr(bpy.ops.hermitri, add)(segments=1)
    bpy.context.view_layer.update()
    with cProfile.Profile() as profile:
        assert bpy.ops.hermitri.update() == {"FINISHED"}
        bpy.context.view_layer.update()
    bpy.data.batch_remove(list(bpy.data.objects))
    return sum(calls for (file, *_), (calls, *_) in pstats.Stats(profile).stats.items() if file.startswith(str(ADDON)))


@pytest.mark.parametrize("add", ["refine", "add_modifier"])
def test_update_does_work_in_proportion_to_the_objects(add):
    few = calls_in_update(add, 3)
    assert calls_in_update(add, 24) <= 8 * few


def test_the_add_on_in_the_zip_imports_no_threading():
    """The extensions platform refuses it. The command line is not in the zip."""
    paths = [path for path in ADDON.rglob("*.py") if "cli" not in path.relative_to(ADDON).parts]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
    modules = {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert "bpy" in modules
    assert not modules & {"threading", "_thread"}
