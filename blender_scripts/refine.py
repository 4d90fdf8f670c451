"""The `hermitri` command for an installed Blender.

blender -b -P blender_scripts/refine.py -- INPUT... OUTPUT [options]
"""

import sys
from pathlib import Path

sys.path.extend(str(Path(__file__).resolve().parents[1] / folder) for folder in (".", "addon"))

from hermitri.cli import main, script_arguments

sys.exit(main(script_arguments()))
