"""Do the guide's three jobs in a real window, and picture each before and after.

HERMITRI_WINDOW_SCRIPT=benchmarks/guide_pictures.py .ci/window
"""

import sys
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path

import bpy
import numpy as np
from user import User, play, screen_pixels

sys.path.append(str(Path(__file__).parent))

import box_models
import readme_picture
import scene

from hermitri.options import options_of

ops = bpy.ops
# In pixels: the width of the model's picture, and its height.
MODEL, HEIGHT = 380, 320


def viewport(user: User) -> Generator[None, None, np.ndarray]:
    """The middle of the viewport, with the top of the sidebar beside it."""
    yield from user.settle()
    yield from user.linger()
    pixels, region = screen_pixels(), user.region
    left, bottom = region.x + (region.width - MODEL) // 2, region.y + (region.height - HEIGHT) // 2
    sidebar = next(each for each in user.area.regions if each.type == "UI")
    top = sidebar.y + sidebar.height
    panel = pixels[top - HEIGHT : top, sidebar.x : sidebar.x + sidebar.width]
    return np.hstack([pixels[bottom : bottom + HEIGHT, left : left + MODEL], panel])


def save(name: str, before: np.ndarray, after: np.ndarray) -> None:
    pixels = np.hstack([before[:, :MODEL], after])
    image = bpy.data.images.new(name, pixels.shape[1], HEIGHT)
    image.pixels.foreach_set(np.dstack([pixels, np.ones(pixels.shape[:2])]).astype(np.float32).ravel())
    image.save(filepath=str(scene.ROOT / "docs" / "images" / f"guide-{name}.png"))


def select(obj: bpy.types.Object) -> None:
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj


def model_a_cage(user: User) -> Iterator[None]:
    select(box_models.mug().finished())
    bpy.context.object.location.x = -0.35
    user.look(distance=8.5, turn=0.3, tilt=1.15)
    user.call(ops.hermitri.add_modifier, mode="CAGE")
    user.call(ops.object.mode_set, mode="EDIT")
    user.select_faces(lambda center: center.x, 3)
    before = yield from viewport(user)
    user.call(ops.object.mode_set, mode="OBJECT")
    save("cage", before, (yield from viewport(user)))


def round_an_stl(user: User) -> Iterator[None]:
    select(readme_picture.turned_part())
    with tempfile.TemporaryDirectory() as folder:
        user.call(ops.wm.stl_export, filepath=f"{folder}/Bush.stl", export_selected_objects=True)
        yield from user.start_afresh()
        user.call(ops.wm.stl_import, filepath=f"{folder}/Bush.stl")
    bpy.context.object.location.z = -0.7
    user.look(distance=9, turn=0.3, tilt=1.4)
    before, source = (yield from viewport(user)), bpy.context.object
    user.call(ops.hermitri.refine)
    source.hide_set(True)
    save("stl", before, (yield from viewport(user)))


def make_a_terrain(user: User) -> Iterator[None]:
    x, y = np.mgrid[-2:2:12j, -2:2:12j].reshape(2, -1) + np.random.default_rng(0).uniform(-0.1, 0.1, (2, 144))
    z = np.exp(-2 * ((x - 0.6) ** 2 + (y - 0.6) ** 2)) + 0.25 * np.sin(2.5 * x + y) * np.cos(1.5 * y)
    mesh = bpy.data.meshes.new("Survey")
    mesh.from_pydata(np.c_[x, y, z].tolist(), [], [])
    select(source := scene.linked(mesh))
    user.look(distance=13, turn=0.3, tilt=1.05)
    before = yield from viewport(user)
    user.call(ops.hermitri.preset_load, name="Terrain")
    user.call(ops.hermitri.refine, **options_of(bpy.context.scene.hermitri))
    source.hide_set(True)
    save("terrain", before, (yield from viewport(user)))


def main() -> Iterator[None]:
    user = User(None)
    space = user.area.spaces.active
    space.show_region_ui = True
    space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
    space.overlay.show_cursor = space.overlay.show_extras = space.show_gizmo = False
    bpy.context.preferences.system.viewport_aa = "FXAA"
    yield from user.linger()
    next(each for each in user.area.regions if each.type == "UI").active_panel_category = "Hermitri"
    for job in model_a_cage, round_an_stl, make_a_terrain:
        yield from user.start_afresh()
        yield from job(user)


play(main())
