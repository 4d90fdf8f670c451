"""The process that converts one file. It finds its job in a scratch folder and leaves the outcome there."""

import os
import pickle
import sys
from pathlib import Path
from typing import NoReturn

from .conversion import convert
from .jobs import Outcome

JOB_FILE = "job.pickle"
OUTCOME_FILE = "outcome.pickle"
# Tells progress lines apart from what Blender's importers print.
STEP_MARK = "hermitri-step:"


def main(scratch_name: str) -> NoReturn:
    scratch = Path(scratch_name)
    job, staged = pickle.loads((scratch / JOB_FILE).read_bytes())
    try:
        outcome = convert(job, staged, scratch, _announce)
    except MemoryError:
        outcome = Outcome("The result does not fit in memory: lower --segments or --jobs")
    except Exception as error:
        outcome = Outcome(f"Hermitri failed unexpectedly ({error!r}): please report it, with this file")
    (scratch / OUTCOME_FILE).write_bytes(pickle.dumps(outcome))
    # bpy 4.2 crashes while Python shuts down after a glTF export.
    os._exit(0)


def _announce(step: str) -> None:
    os.write(sys.stdout.fileno(), f"{STEP_MARK}{step}\n".encode(errors="replace"))
