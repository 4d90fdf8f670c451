"""What is to be done to each file, what came of it, and the words to say so."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# Takes a warning, or the name of the step under way.
Say = Callable[[str], None]


@dataclass(frozen=True)
class Job:
    input: Path
    output: Path
    settings: dict[str, Any] = field(default_factory=dict)  # in the operator's names, values and units
    objects: list[str] = field(default_factory=list)  # name patterns; none means every mesh
    overwrite: bool = False
    skip_existing: bool = False
    columns: str = ""  # of a survey; none means a guess
    fill_holes: bool = False
    measures_regions: bool = False  # only the JSON report has their dimensions
    sidecars: dict[str, str] = field(default_factory=dict)  # the names of the files beside the result, by their endings
    refusal: str = ""  # why the job must not run


@dataclass
class FileOutcome:
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    objects: list[dict[str, Any]] = field(default_factory=list)  # name, faces_before, faces_after
    found: dict[str, str] = field(default_factory=dict)  # the shapes that were recognized, by object
    regions: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # their dimensions, by object
    largest_move: dict[str, float] = field(default_factory=dict)  # by object, in the scene's units
    suggestions: dict[str, str] = field(default_factory=dict)  # a setting that would suit it better, by object
    holes_filled: dict[str, int] = field(default_factory=dict)  # by object
    notes: list[str] = field(default_factory=list)  # how the file was read; nothing to act on
    skipped: bool = False


def listed(names: Iterable[str], most: int = 4, separator: str = ", ") -> str:
    """As in "a, b, c, d and 3 more"."""
    every = list(names)
    return separator.join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
