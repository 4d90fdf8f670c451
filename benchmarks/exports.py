"""Measure how near real CAD exports come to their STEP files, in double precision, and print the manual's table.

Beside each STL, an .npz file has points on the STEP file's faces: `points` by area, and `detail` on small and curved
faces. It needs `pip install libigl`.
"""

import argparse
import os
from pathlib import Path

import contact_sheet
import igl
import numpy as np
import scene
from accuracy import print_table
from bpy.types import Mesh

WORSE = 1.1


def furthest(mesh: Mesh, points: np.ndarray) -> float:
    arrays = scene.points_of(mesh).astype(float), scene.triangles_of(mesh).astype(np.int64)
    return float(np.sqrt(igl.point_mesh_squared_distance(points, *arrays)[0].max()))


def error_ratio(path: Path) -> float:
    source, truth = contact_sheet.load(path, as_cage=False), np.load(path.with_suffix(".npz"))
    points = np.concatenate([truth["points"], truth["detail"]]).astype(float)
    return furthest(scene.refined(source, segments=4), points) / furthest(source.data, points)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="STL files, each named SYSTEM_PART.stl")
    paths = parser.parse_args().paths
    scene.start()
    ratios, systems = np.array([*map(error_ratio, paths)]), np.array([path.stem.split("_")[0] for path in paths])
    groups = {"All": ratios} | {str(system): ratios[systems == system] for system in np.unique(systems)}
    rows = (
        [name, f"{(each > WORSE).sum()} of {len(each)}", f"{np.median(each):.2f}", f"{each.max():.2f}"]
        for name, each in groups.items()
    )
    print_table("Largest distance from the STEP file, over the STL's", ["Worse by a tenth", "Median", "Worst"], rows)


if __name__ == "__main__":
    main()
    os._exit(0)  # bpy can crash while Python shuts down
