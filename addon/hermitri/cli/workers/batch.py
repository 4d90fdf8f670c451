"""Hands the jobs to Blenders of their own, so that a file that crashes an importer stops no other.

Starting Blender takes many times longer than a small file does, so a worker goes on until a file fails in it.
"""

import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

from ...core import HermitriError
from ..interruption import Interruption
from ..jobs import FileOutcome, Job
from ..staging import check_free, publish, staging_folder
from .process import WorkerProcess
from .progress import ProgressDisplay

NOT_FINISHED = "The run was interrupted before this file was finished: run it again with --skip-existing"
# How long Ctrl-C may go unnoticed, and the status line unchanged.
POLL_SECONDS = 0.1


class Batch:
    def __init__(self, jobs: list[Job], interruption: Interruption, *, quiet: bool) -> None:
        self._jobs = jobs
        self._interruption = interruption
        self._display = ProgressDisplay(len(jobs), quiet=quiet)
        self._workers: dict[int, WorkerProcess] = {}  # by the thread that feeds each
        self._is_over = False

    def run(self, at_once: int) -> list[FileOutcome]:
        pool = ThreadPoolExecutor(at_once)
        try:
            waiting = futures = [pool.submit(self._run_job, job) for job in self._jobs]
            while waiting and not self._interruption.has_come:
                waiting = list(wait(waiting, timeout=POLL_SECONDS).not_done)
                self._display.redraw()
        finally:
            self._is_over = True
            for worker in list(self._workers.values()):
                worker.kill()
            pool.shutdown()
            for worker in self._workers.values():
                worker.close()
            self._display.clear()
        return [future.result() for future in futures]

    @property
    def _is_stopping(self) -> bool:
        return self._is_over or self._interruption.has_come

    def _run_job(self, job: Job) -> FileOutcome:
        try:
            outcome = FileOutcome(NOT_FINISHED) if self._is_stopping else self._write_result(job)
        except HermitriError as error:
            outcome = FileOutcome(str(error))
        except OSError as error:
            outcome = FileOutcome(f"'{job.output}' cannot be written ({error.strerror}): choose another place")
        if outcome.error != NOT_FINISHED:
            self._display.finish(job, outcome)
        return outcome

    def _write_result(self, job: Job) -> FileOutcome:
        if not job.input.is_file():
            raise HermitriError("There is no such file: check the path")
        if job.output.is_file():
            is_input = job.output.samefile(job.input)
            if is_input and not job.overwrite:
                raise HermitriError(
                    f"The output '{job.output}' is the input itself: choose another name or folder, "
                    "or add --overwrite to replace the original"
                )
            if job.skip_existing:
                return FileOutcome(skipped=True)
        check_free(job.output, job.overwrite)
        return self._convert(job)

    def _convert(self, job: Job) -> FileOutcome:
        worker = self._own_worker()
        was_fresh = worker.is_fresh
        # Windows cannot delete a file that the worker still has open.
        scratch_folder = tempfile.TemporaryDirectory(prefix="hermitri-", ignore_cleanup_errors=True)
        with scratch_folder as scratch, staging_folder(job.output) as staging:
            staged = staging / job.output.name
            outcome = worker.convert(job, staged, Path(scratch), partial(self._display.step, job))
            if outcome and not outcome.error:
                publish(staged, job.output, job.overwrite)
                return outcome
            status = self._workers.pop(threading.get_ident()).close()
        if outcome:
            return outcome
        if self._is_stopping:
            return FileOutcome(NOT_FINISHED)
        if not was_fresh:
            # An earlier file may be to blame.
            return self._convert(job)
        return FileOutcome(
            f"Blender stopped with status {status}, as it does on a damaged file or out of memory: "
            "export the file again, or lower --segments"
        )

    def _own_worker(self) -> WorkerProcess:
        thread = threading.get_ident()
        if thread not in self._workers:
            self._workers[thread] = WorkerProcess()
        if self._is_stopping:
            self._workers[thread].kill()
        return self._workers[thread]
