"""The JSON report of a run."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import bpy

from .arguments import in_flag_units, version
from .jobs import FileOutcome, Job
from .staging import publish, staging_folder

# Goes up when a key is removed or changes its meaning.
REPORT_FORMAT = 1


def write_report(
    path: Path, jobs: list[Job], outcomes: list[FileOutcome], passed_over: list[Path], *, overwrite: bool
) -> None:
    settings = jobs[0].settings
    report = {
        "format": REPORT_FORMAT,
        "hermitri": version(),
        "blender": bpy.app.version_string,
        "settings": in_flag_units(settings),
        "files": [_entry(job, outcome, settings) for job, outcome in zip(jobs, outcomes, strict=True)],
        "passed_over": [str(entry) for entry in passed_over],
    }
    with staging_folder(path) as staging:
        (staging / path.name).write_text(json.dumps(report, indent=2) + "\n", encoding="ascii")
        publish(staging / path.name, path, overwrite)


def is_report(path: Path) -> bool:
    try:
        return path.is_file() and {"format", "hermitri", "files"} <= set(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return False


def _entry(job: Job, outcome: FileOutcome, usual_settings: dict[str, Any]) -> dict[str, Any]:
    entry = {"input": str(job.input), "output": None if outcome.error else str(job.output), **asdict(outcome)}
    return entry if job.settings == usual_settings else entry | {"settings": in_flag_units(job.settings)}
