"""The JSON report of a run."""

import json
from dataclasses import asdict
from pathlib import Path

import bpy

from .arguments import in_flag_units, version
from .jobs import Job, Outcome
from .staging import publish, staging_folder

# Raised when a key is removed or changes its meaning.
REPORT_FORMAT = 1


def write_report(path: Path, jobs: list[Job], outcomes: list[Outcome], overwrite: bool) -> None:
    report = {
        "format": REPORT_FORMAT,
        "hermitri": version(),
        "blender": bpy.app.version_string,
        "settings": in_flag_units(jobs[0].settings),
        "files": [
            {"input": str(job.input), "output": None if outcome.error else str(job.output), **asdict(outcome)}
            for job, outcome in zip(jobs, outcomes, strict=True)
        ],
    }
    with staging_folder(path) as staging:
        (staging / path.name).write_text(json.dumps(report, indent=2) + "\n", encoding="ascii")
        publish(staging / path.name, path, overwrite)
