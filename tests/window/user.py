"""Press keys and move the mouse in a Blender window. It waits for conditions, so a slow machine does no harm."""

import os
import struct
import sys
import time
import traceback
from pathlib import Path

import bpy
import bmesh
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler

import hermitri
from hermitri.modifier import handlers

PATIENCE = 60  # Seconds.


def play(script):
    """Register the add-on, run a generator in the window, and exit. Each `yield` hands one turn to Blender.

    The exit status is 1 if the generator raises or returns something true, or if a handler or a panel raises.
    """
    raised = []

    def take_turn():
        try:
            next(script)
        except StopIteration as end:
            has_failed = bool(end.value or raised)
        except BaseException:
            traceback.print_exc()
            has_failed = True
        else:
            return 0.01
        sys.stdout.flush()
        os._exit(has_failed)

    sys.excepthook = lambda *error: (raised.append(error), traceback.print_exception(*error))
    preferences = bpy.context.preferences
    preferences.view.show_splash = preferences.use_preferences_save = False
    preferences.view.smooth_view = 0
    preferences.system.viewport_aa = "OFF"  # Drawing is done in software.
    hermitri.register()
    bpy.app.timers.register(take_turn, first_interval=0.5, persistent=True)


class User:
    def __init__(self, pictures):
        self.pictures = pictures
        self.window = bpy.context.window_manager.windows[0]
        self.area = self.area_of("VIEW_3D")
        self.region = next(each for each in self.area.regions if each.type == "WINDOW")
        self.x = self.y = 0

    def area_of(self, kind):
        return next(each for each in self.window.screen.areas if each.type == kind)

    def in_viewport(self):
        return bpy.context.temp_override(window=self.window, area=self.area, region=self.region)

    def call(self, operator, **properties):
        """With an undo step, as from a menu."""
        with self.in_viewport():
            return operator("EXEC_DEFAULT", True, **properties)

    def start_afresh(self):
        yield from self.move_to(self.region.width // 2, self.region.height // 2)
        yield from self.press("ESC")
        if bpy.context.mode != "OBJECT":
            self.call(bpy.ops.object.mode_set, mode="OBJECT")
        bpy.data.batch_remove([each for each in bpy.data.objects if each.type != "CAMERA"])
        bpy.context.tool_settings.mesh_select_mode = False, False, True
        self.look(distance=5)

    def look(self, distance, turn=0.5, tilt=1.3):
        view = self.area.spaces.active.region_3d
        view.view_location, view.view_distance = (0, 0, 0), distance
        view.view_rotation = Euler((tilt, 0, turn)).to_quaternion()
        view.update()

    def send(self, kind, value, **held):
        """One turn handles the event, and the next evaluates and draws what it did."""
        self.window.event_simulate(kind, value, x=self.region.x + self.x, y=self.region.y + self.y, **held)
        yield
        yield

    def press(self, key, **held):
        yield from self.send(key, "PRESS", **held)
        yield from self.send(key, "RELEASE", **held)

    def move_to(self, x, y):
        self.x, self.y = round(x), round(y)
        yield from self.send("MOUSEMOVE", "NOTHING")

    def move_by(self, right, up):
        for _ in range(2):
            yield from self.move_to(self.x + right / 2, self.y + up / 2)

    def point_at(self, place):
        yield from self.move_to(*location_3d_to_region_2d(self.region, self.area.spaces.active.region_3d, place))

    def running(self):
        return [each.bl_idname for each in self.window.modal_operators]

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            yield

    def linger(self):
        """For long enough that a timer of the add-on, had it been started, would have run."""
        end = time.monotonic() + 1.5 * handlers.PAUSE
        yield from self.wait_until(lambda: time.monotonic() > end)
        yield

    def settle(self):
        yield
        yield from self.wait_until(lambda: not (self.running() or bpy.app.timers.is_registered(handlers._after_pause)))
        yield

    def select_faces(self, score, count=1):
        """Those whose centers score highest. Returns the mean of those."""
        mesh = bpy.context.object.data
        with self.in_viewport():
            bpy.ops.mesh.select_all(action="DESELECT")
            faces = sorted(bmesh.from_edit_mesh(mesh).faces, key=lambda face: -score(face.calc_center_median()))[:count]
            for face in faces:
                face.select_set(True)
            center = np.mean([face.calc_center_median() for face in faces], axis=0)
            bmesh.update_edit_mesh(mesh, destructive=False)
        return center

    def take_picture(self, name):
        if self.pictures:
            yield
            pixels = screen_pixels()
            image = bpy.data.images.new(name, pixels.shape[1], pixels.shape[0])
            image.pixels.foreach_set(np.dstack([pixels, np.ones(pixels.shape[:2])]).astype(np.float32).ravel())
            image.save(filepath=str(self.pictures / f"{name}.png"))
            bpy.data.images.remove(image)

    def color_at(self, place):
        """Of the viewport, at a point of the scene."""
        x, y = map(round, location_3d_to_region_2d(self.region, self.area.spaces.active.region_3d, place))
        x, y = x + self.region.x + self.window.x, y + self.region.y + self.window.y
        return np.median(screen_pixels()[y - 4 : y + 5, x - 4 : x + 5], axis=(0, 1))


def screen_pixels():
    """(rows from the bottom, columns, RGB), from the XWD file that is Xvfb's screen. Blender's own come out black."""
    data = Path(os.environ["SCREEN_FOLDER"], "Xvfb_screen0").read_bytes()
    width, height = struct.unpack_from(">2I", data, 16)
    return np.frombuffer(data[-4 * width * height :], np.uint8).reshape(height, width, 4)[::-1, :, 2::-1] / 255
