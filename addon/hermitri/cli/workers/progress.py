"""A line for each finished file and, in a terminal, a status line for those under way."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from heapq import nlargest

from ..console import escaped, print_line, print_problem, write
from ..jobs import FileOutcome, Job, counted, listed

BAR_WIDTH = 16
OBJECTS_IN_LINE = 3


class ProgressDisplay:
    def __init__(self, total: int, *, quiet: bool) -> None:
        self._quiet = quiet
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

    def finish(self, job: Job, outcome: FileOutcome) -> None:
        with self._lock:
            self._finished += 1
            self._steps.pop(str(job.input), None)
            self.clear()
            count = f"[{self._finished}/{self._total}] " if self._total > 1 else ""
            for warning in outcome.warnings:
                print_problem(f"{count}{job.input}: warning: {warning}")
            if outcome.error:
                print_problem(f"{count}{job.input}: error: {outcome.error}")
            elif not self._quiet:
                print_line(f"{count}{job.input} -> {job.output} ({_what_became_of(outcome)})")
                for note in [*outcome.notes, *_findings(outcome)]:
                    print_line(f"{count}{job.input}: {note}")

    def redraw(self) -> None:
        with self._lock:
            bar = "#" * (BAR_WIDTH * self._finished // self._total)
            count = f"[{bar:{BAR_WIDTH}}] {self._finished}/{self._total}  " if self._total > 1 else ""
            self._show(f"{count}{time.monotonic() - self._start:.0f} s  {'; '.join(self._steps.values())}")

    def clear(self) -> None:
        with self._lock:
            self._show("")

    def _show(self, line: str) -> None:
        if sys.stderr and sys.stderr.isatty() and not self._quiet:
            line = escaped(line)[: shutil.get_terminal_size().columns - 1]
            write(sys.stderr, f"\r{line:{self._shown}}\r")
            self._shown = len(line)


def _findings(outcome: FileOutcome) -> Iterator[str]:
    if holes := sum(outcome.holes_filled.values()):
        yield f"Filled {counted(holes, 'hole')} in {listed(outcome.holes_filled, OBJECTS_IN_LINE)}"
    if shapes := [f"{found} in {name}" for name, found in outcome.found.items()]:
        yield f"Found {listed(shapes, OBJECTS_IN_LINE, '; ')}"
    for name in nlargest(1, outcome.largest_move, key=outcome.largest_move.__getitem__):
        yield f"The largest move is {outcome.largest_move[name]:.3g}, in {name}"
    for suggestion in dict.fromkeys(outcome.suggestions.values()):
        names = [name for name, text in outcome.suggestions.items() if text == suggestion]
        yield f"{listed(names, OBJECTS_IN_LINE)}: {suggestion}"


def _what_became_of(outcome: FileOutcome) -> str:
    if outcome.skipped:
        return "skipped, as it exists"
    before = sum(item["faces_before"] for item in outcome.objects)
    after = sum(item["faces_after"] for item in outcome.objects)
    return f"{before:,} faces became {after:,}" if before else f"{after:,} faces"
