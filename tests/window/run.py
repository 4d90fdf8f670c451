"""Run the checks of `checks.py` inside a Blender window, and exit with 1 if any fails. `.ci/window` starts this."""

import argparse
import sys
import time
import traceback
from pathlib import Path

import checks
from user import User, play


def run_all():
    parser = argparse.ArgumentParser(prog=".ci/window")
    parser.add_argument("--pictures", type=Path, help="a folder for screenshots")
    parser.add_argument("names", nargs="*", help="run only the checks whose names contain one of these")
    arguments = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :])
    parts = arguments.names or [""]
    chosen = {name: check for name, check in checks.ALL.items() if any(part in name for part in parts)}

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
    return failures > 0 or not chosen


play(run_all())
