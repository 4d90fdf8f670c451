"""Hands the jobs to Blenders of their own, so that a file that crashes an importer stops no other.

Starting Blender takes many times longer than a small file does, so a worker goes on until a file fails in it.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any, Self

from ...core import HermitriError
from ..conversion import convert, linked_files
from ..interruption import Interruption
from ..jobs import FileOutcome, Job
from ..staging import check_free, publish, staging_folder
from .process import Answer, WorkerProcess
from .progress import ProgressDisplay

NOT_FINISHED = "The run was interrupted before this file was finished: run it again with --skip-existing"
# How long Ctrl-C may go unnoticed, and the status line unchanged.
POLL_SECONDS = 0.1


class Batch:
    def __init__(self, total: int, at_once: int, interruption: Interruption, *, quiet: bool) -> None:
        self._interruption = interruption
        self._display = ProgressDisplay(total, quiet=quiet)
        self._pool = ThreadPoolExecutor(at_once)
        self._workers: dict[int, WorkerProcess] = {}  # by the thread that feeds each
        self._is_over = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._pool.shutdown()
        for worker in self._workers.values():
            worker.close()
        self._display.clear()

    def find_links(self, models: list[Path]) -> list[list[Path]]:
        return self._map(self._links_of, models)

    def run(self, jobs: list[Job]) -> list[FileOutcome]:
        return self._map(self._run_job, jobs)

    def _map(self, function: Callable[[Any], Answer], items: list[Any]) -> list[Answer]:
        waiting = futures = [self._pool.submit(function, item) for item in items]
        while waiting and not self._interruption.has_come:
            waiting = list(wait(waiting, timeout=POLL_SECONDS).not_done)
            self._display.redraw()
        if waiting:
            self._stop()
        return [future.result() for future in futures]

    def _stop(self) -> None:
        self._is_over = True
        for worker in list(self._workers.values()):
            worker.kill()

    @property
    def _is_stopping(self) -> bool:
        return self._is_over or self._interruption.has_come

    def _links_of(self, model: Path) -> list[Path]:
        if self._is_stopping:
            return []
        links = self._own_worker().run(partial(linked_files, model.absolute()), print)
        if links is None:
            self._retire_worker()
        return links or []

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
        if job.refusal:
            raise HermitriError(job.refusal)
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
        with staging_folder(job.output) as staging:
            staged = staging / job.output.name
            outcome = worker.run(partial(convert, job, staged), partial(self._display.step, job))
            if outcome and not outcome.error:
                publish(staged, job.output, job.overwrite)
                return outcome
            status = self._retire_worker()
        if outcome:
            return outcome
        if self._is_stopping:
            return FileOutcome(NOT_FINISHED)
        if not was_fresh:
            # An earlier file may have damaged that worker, so a new one gets a try.
            return self._convert(job)
        return FileOutcome(
            f"Blender stopped with status {status}, as it does on a damaged file or out of memory: "
            "export the file again, or lower --segments"
        )

    def _retire_worker(self) -> int:
        return self._workers.pop(threading.get_ident()).close()

    def _own_worker(self) -> WorkerProcess:
        thread = threading.get_ident()
        if thread not in self._workers:
            self._workers[thread] = WorkerProcess()
        if self._is_stopping:
            self._workers[thread].kill()
        return self._workers[thread]
