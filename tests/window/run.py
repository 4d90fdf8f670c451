"""Run the checks of `checks.py` inside a Blender window, and exit with 1 if any fails. `.ci/window` starts this."""

import argparse
import os
import sys
import time
import traceback
from pathlib import Path

import bpy

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT), str(ROOT / "addon"), str(ROOT / "tests" / "window")]


def run_all():
    """Each `yield` in a check hands one turn to Blender's event loop."""
    import checks
    from user import User

    import hermitri

    parser = argparse.ArgumentParser(prog=".ci/window")
    parser.add_argument("--pictures", type=Path, help="a folder for screenshots")
    parser.add_argument("names", nargs="*", help="run only the checks whose names contain one of these")
    arguments = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :])
    chosen = {
        name: check for name, check in checks.ALL.items() if any(part in name for part in arguments.names or [""])
    }

    hermitri.register()
    user, failures = User(arguments.pictures), 0
    for name, check in chosen.items():
        start = time.monotonic()
        try:
            yield from user.start_afresh()
            yield from check(user)
        except Exception:
            traceback.print_exc()
            failures += 1
            print(f"FAIL {name}", flush=True)
        else:
            print(f"ok   {name} ({time.monotonic() - start:.0f} s)", flush=True)
    print(f"{len(chosen) - failures} passed, {failures} failed", flush=True)
    os._exit(int(failures > 0 or not chosen))


def take_turn(turns=run_all()):  # noqa: B008
    try:
        next(turns)
    except BaseException:  # Else the window would stay open.
        traceback.print_exc()
        os._exit(1)
    return 0.01


bpy.context.preferences.view.show_splash = bpy.context.preferences.use_preferences_save = False
bpy.context.preferences.view.smooth_view = 0
bpy.context.preferences.system.viewport_aa = "OFF"  # Drawing is done in software.
bpy.app.timers.register(take_turn, first_interval=0.5, persistent=True)
