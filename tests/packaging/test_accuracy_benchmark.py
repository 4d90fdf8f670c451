import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("bpy")

SCRIPT = Path(__file__).resolve().parents[2] / "benchmarks" / "accuracy.py"


def test_the_tables_measure_each_method():
    output = subprocess.check_output([sys.executable, "-X", "utf8", SCRIPT], encoding="utf-8")
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in output.splitlines() if line.startswith("|")]
    rows = {name: cells for name, *cells in table}
    hermitri, subdivision_surface = map(float, rows["Cube"][:2])
    assert hermitri < 1e-6
    # Catmull-Clark takes a cube's corner half way to its center.
    assert subdivision_surface == pytest.approx(0.5)
    assert 0.25 < float(rows["Cylinder, 8 sides"][-1]) <= 1
