"""A process that runs one task after another.

Each line of its standard input names a scratch folder. It finds a pickled task there, and leaves the answer there.
"""

import json
import os
import pickle
import sys
from pathlib import Path
from typing import Any, NoReturn

TASK_FILE = "task.pickle"
ANSWER_FILE = "answer.pickle"
# These tell a worker's lines apart from what Blender's importers print.
STEP_MARK = "hermitri-step:"
DONE_MARK = "hermitri-done"


def main() -> NoReturn:
    # Blender's importers print names, which the code page of a pipe on Windows may lack.
    output: Any = sys.stdout
    output.reconfigure(encoding="utf-8", errors="replace")
    for line in sys.stdin:
        scratch = Path(json.loads(line))
        task = pickle.loads((scratch / TASK_FILE).read_bytes())
        answer = task(scratch, lambda step: _send(STEP_MARK + json.dumps(step)))
        (scratch / ANSWER_FILE).write_bytes(pickle.dumps(answer))
        _send(DONE_MARK)
    # bpy 4.2 crashes while Python shuts down after a glTF export.
    os._exit(0)


def _send(message: str) -> None:
    # The first line break ends whatever an importer has half printed.
    os.write(sys.stdout.fileno(), f"\n{message}\n".encode())
