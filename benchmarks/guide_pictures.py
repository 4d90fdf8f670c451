"""Do the guide's three jobs in a real window, and picture each before and after.

HERMITRI_WINDOW_SCRIPT=benchmarks/guide_pictures.py .ci/window
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import bpy
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(folder) for folder in (ROOT, ROOT / "addon", ROOT / "benchmarks", ROOT / "tests" / "window")]

import box_models  # noqa: E402
import readme_picture  # noqa: E402
from user import User, play, screen_pixels  # noqa: E402

ops = bpy.ops


def viewport(user: User) -> Iterator[None]:
    yield from user.settle()
    yield from user.linger()
    region = user.region
    left, bottom = user.window.x + region.x, user.window.y + region.y
    return screen_pixels()[bottom : bottom + region.height, left : left + region.width]


