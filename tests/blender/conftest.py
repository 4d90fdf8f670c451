"""Every test here gets the registered add-on and an empty scene. Without bpy each file skips itself."""

import pytest


@pytest.fixture(scope="module", autouse=True)
def addon():
    import hermitri

    hermitri.register()
    yield
    hermitri.unregister()


@pytest.fixture(autouse=True)
def empty_scene(addon):
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
