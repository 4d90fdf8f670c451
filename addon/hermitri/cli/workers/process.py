"""The command's hold on one worker."""

import inspect
import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import bpy

from ...core import HermitriError
from ...narrowing import present
from ..jobs import Say
from .worker import ANSWER_FILE, DONE_MARK, STEP_MARK, TASK_FILE

Answer = TypeVar("Answer")


class WorkerProcess:
    def __init__(self) -> None:
        self.is_fresh = True
        # Blender clears its temporary files away only when it quits in good order.
        self._clutter = tempfile.TemporaryDirectory(prefix="hermitri-", ignore_cleanup_errors=True)
        self._process = subprocess.Popen(
            _worker_command(),
            env=os.environ | {"TMPDIR": self._clutter.name, "TEMP": self._clutter.name},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
            errors="replace",
        )

    def run(self, task: Callable[[Path, Say], Answer], announce: Say) -> Answer | None:
        """Call `task` there, with a scratch folder and a way to announce its steps. None if the process died."""
        self.is_fresh = False
        # Windows cannot delete a file that the worker still has open. `close` then does.
        with tempfile.TemporaryDirectory(dir=self._clutter.name, ignore_cleanup_errors=True) as scratch:
            Path(scratch, TASK_FILE).write_bytes(pickle.dumps(task))
            return pickle.loads(Path(scratch, ANSWER_FILE).read_bytes()) if self._await(scratch, announce) else None

    def _await(self, scratch: str, announce: Say) -> bool:
        try:
            print(json.dumps(scratch), file=present(self._process.stdin), flush=True)
        except OSError:
            return False
        for line in present(self._process.stdout):
            if line.startswith(STEP_MARK):
                announce(json.loads(line.removeprefix(STEP_MARK)))
            elif line.strip() == DONE_MARK:
                return True
        return False

    def kill(self) -> None:
        """Safe from any thread: `run` then returns."""
        self._process.kill()

    def close(self) -> int:
        """End the process, and return its exit status. At the end of its input it leaves by itself."""
        with suppress(OSError):
            present(self._process.stdin).close()
        present(self._process.stdout).close()
        status = self._process.wait()
        self._clutter.cleanup()
        return status


def _worker_command() -> list[str]:
    # The worker must load this very add-on and core, which a script may have found outside the usual path.
    roots = [str(Path(__file__).parents[3]), str(Path(inspect.getfile(HermitriError)).parents[1])]
    # A terminal sends Ctrl-C to the workers too. The command decides what becomes of them.
    code = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
        f"sys.path[:0] = {roots!a}; import {__package__}.worker as worker; worker.main()"
    )
    # The bpy package has no program of its own.
    if bpy.app.binary_path:
        return [bpy.app.binary_path, "--background", "--factory-startup", "--python-expr", code]
    return [sys.executable, "-P", "-c", code]
