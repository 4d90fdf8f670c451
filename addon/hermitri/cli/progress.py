"""A line for each finished file and, in a terminal, a status line for those under way."""

import shutil
import sys
import threading
import time

from .jobs import Job, Outcome

BAR_WIDTH = 16


class Progress:
    def __init__(self, total: int) -> None:
        self._total = total
        self._finished = 0
        self._steps: dict[str, str] = {}
        self._start = time.monotonic()
        self._shown = 0
        self._lock = threading.RLock()

    def step(self, job: Job, text: str) -> None:
        with self._lock:
            self._steps[str(job.input)] = f"{job.input.name}: {text}"
            self.redraw()

    def finish(self, job: Job, outcome: Outcome) -> None:
        with self._lock:
            self._finished += 1
            self._steps.pop(str(job.input), None)
            self.clear()
            count = f"[{self._finished}/{self._total}] " if self._total > 1 else ""
            for warning in outcome.warnings:
                print(f"{count}{job.input}: warning: {warning}", file=sys.stderr)
            if outcome.error:
                print(f"{count}{job.input}: error: {outcome.error}", file=sys.stderr)
            else:
                before, after = (sum(item[key] for item in outcome.objects) for key in ("faces_before", "faces_after"))
                print(f"{count}{job.input} -> {job.output} ({before:,} faces became {after:,})", flush=True)

    def redraw(self) -> None:
        with self._lock:
            bar = "#" * (BAR_WIDTH * self._finished // self._total)
            count = f"[{bar:{BAR_WIDTH}}] {self._finished}/{self._total}  " if self._total > 1 else ""
            self._show(f"{count}{time.monotonic() - self._start:.0f} s  {'; '.join(self._steps.values())}")

    def clear(self) -> None:
        with self._lock:
            self._show("")

    def _show(self, line: str) -> None:
        if sys.stderr.isatty():
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line:{self._shown}}\r", end="", file=sys.stderr, flush=True)
            self._shown = len(line)
