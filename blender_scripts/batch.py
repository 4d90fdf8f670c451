"""Make three levels of detail of every model in a folder, as glTF, each level with its report.

blender -b -P blender_scripts/batch.py -- MODELS RESULTS
"""

import sys
from pathlib import Path

sys.path.extend(str(Path(__file__).resolve().parents[1] / folder) for folder in (".", "addon"))

from hermitri.cli import main, script_arguments

SEGMENTS_BY_LEVEL = {"far": 2, "middle": 4, "near": 8}

models, results = script_arguments("MODELS", "RESULTS")
statuses = []
for level, segments in SEGMENTS_BY_LEVEL.items():
    folder = Path(results, level)
    flags = [f"--segments={segments}", "--format=glb", "--jobs=2", f"--report={folder / 'report.json'}"]
    statuses.append(main([models, f"{folder}/", *flags]))
sys.exit(max(statuses))
