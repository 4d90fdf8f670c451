"""A process that converts one file after another.

Each line of its standard input names a scratch folder. It finds a job there, and leaves the outcome there.
"""

import json
import os
import pickle
import sys
from pathlib import Path
from typing import NoReturn

from ..conversion import convert
from ..jobs import FileOutcome
from .protocol import DONE_MARK, JOB_FILE, OUTCOME_FILE, STEP_MARK


def main() -> NoReturn:
    for line in sys.stdin:
        _work_in(Path(json.loads(line)))
        _send(DONE_MARK)
    # bpy 4.2 crashes while Python shuts down after a glTF export.
    os._exit(0)


def _work_in(scratch: Path) -> None:
    job, staged = pickle.loads((scratch / JOB_FILE).read_bytes())
    try:
        outcome = convert(job, staged, scratch, lambda step: _send(STEP_MARK + step))
    except MemoryError:
        outcome = FileOutcome("The result does not fit in memory: lower --segments or --jobs")
    except Exception as error:
        outcome = FileOutcome(f"Hermitri failed unexpectedly ({error!r}): please report it, with this file")
    (scratch / OUTCOME_FILE).write_bytes(pickle.dumps(outcome))


def _send(message: str) -> None:
    # The first line break ends whatever an importer has half printed.
    os.write(sys.stdout.fileno(), f"\n{message}\n".encode(errors="replace"))
