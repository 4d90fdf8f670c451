import os
import subprocess
import sys
from pathlib import Path

from scenes import bpy  # noqa: F401  # Skips this file without Blender.

ROOT = Path(__file__).resolve().parents[2]


def test_random_work_with_live_on_crashes_nothing_and_changes_no_source():
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "addon")]),
        "MALLOC_PERTURB_": "165",  # Freed memory is overwritten, so a dangling pointer shows.
    }
    command = [sys.executable, Path(__file__).with_name("sequences.py"), "0", "8"]
    played = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert played.stdout.splitlines()[-1:] == ["8 of 8 passed"], played.stdout + played.stderr
