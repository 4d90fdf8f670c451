"""Runs each job in a Blender of its own, so that a file that crashes an importer stops no other."""

import inspect
import pickle
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import bpy

from ..core import HermitriError
from .jobs import Job, Outcome
from .progress import Progress
from .staging import check_free, publish, staging_folder
from .worker import JOB_FILE, OUTCOME_FILE, STEP_MARK

REDRAW_SECONDS = 0.5


class Batch:
    def __init__(self, jobs: list[Job]) -> None:
        self._jobs = jobs
        self._progress = Progress(len(jobs))
        self._workers: set[subprocess.Popen[str]] = set()
        self._stopping = threading.Event()

    def run(self, at_once: int) -> list[Outcome]:
        pool = ThreadPoolExecutor(at_once)
        try:
            futures = [pool.submit(self._run_job, job) for job in self._jobs]
            while wait(futures, timeout=REDRAW_SECONDS).not_done:
                self._progress.redraw()
            return [future.result() for future in futures]
        finally:
            self._stopping.set()
            for worker in list(self._workers):
                worker.kill()
            pool.shutdown(cancel_futures=True)
            self._progress.clear()

    def _run_job(self, job: Job) -> Outcome:
        try:
            if not job.input.is_file():
                raise HermitriError("There is no such file: check the path")
            check_free(job.output, job.overwrite)
            with staging_folder(job.output) as staging, tempfile.TemporaryDirectory(prefix="hermitri-") as scratch:
                staged = staging / job.output.name
                outcome = self._run_worker(job, staged, Path(scratch))
                if not outcome.error:
                    publish(staged, job.output, job.overwrite)
        except HermitriError as error:
            outcome = Outcome(str(error))
        except OSError as error:
            outcome = Outcome(f"'{job.output}' cannot be written ({error.strerror}): choose another place")
        if not self._stopping.is_set():
            self._progress.finish(job, outcome)
        return outcome

    def _run_worker(self, job: Job, staged: Path, scratch: Path) -> Outcome:
        (scratch / JOB_FILE).write_bytes(pickle.dumps((job, staged)))
        with subprocess.Popen(
            _worker_command(scratch),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
            errors="replace",
        ) as worker:
            self._workers.add(worker)
            if self._stopping.is_set():
                worker.kill()
            for line in worker.stdout or ():
                if STEP_MARK in line:
                    self._progress.step(job, line.partition(STEP_MARK)[2].strip())
        self._workers.discard(worker)
        if worker.returncode or not (scratch / OUTCOME_FILE).exists():
            return Outcome(
                f"Blender stopped with status {worker.returncode}, as it does on a damaged file or out of memory: "
                "export the file again, or lower --segments"
            )
        outcome: Outcome = pickle.loads((scratch / OUTCOME_FILE).read_bytes())
        return outcome


def _worker_command(scratch: Path) -> list[str]:
    # The worker must load this very add-on and core, which a script may have found outside the usual path.
    roots = [str(Path(__file__).parents[2]), str(Path(inspect.getfile(HermitriError)).parents[1])]
    code = f"import sys; sys.path[:0] = {roots!a}; import {__package__}.worker as w; w.main({str(scratch)!a})"
    # The bpy package has no program of its own.
    if bpy.app.binary_path:
        return [bpy.app.binary_path, "--background", "--factory-startup", "--python-expr", code]
    return [sys.executable, "-P", "-c", code]
