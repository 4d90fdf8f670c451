"""Keeps each job from replacing a file that another model needs."""

import os
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from pathlib import Path

from ..core import HermitriError
from .extensions import SIDECARS, TEXTURES, extension, sidecar_name
from .jobs import Job

# The formats in which one model can load another.
LINKABLE = ("usd", "usda", "usdc", "usdz", "blend")


def identity(path: Path) -> str:
    """The same for all names of a file. Windows and macOS ignore case, and macOS also how an accent is encoded."""
    return unicodedata.normalize("NFC", os.path.realpath(path)).casefold()


class Protection:
    def __init__(self, jobs: list[Job], find_links: Callable[[list[Path]], list[list[Path]]]) -> None:
        """`find_links` gives the files that each model refers to. It is called only if some file is in the way."""
        self._jobs = jobs
        self._find_links = find_links
        self._inputs = {identity(job.input): job.input for job in jobs}
        self._taken = {identity(place) for job in jobs for place in (job.output, *job.output.parents)}

    def reserve_report(self, report: Path, is_earlier_report: bool) -> None:
        is_needed = report.exists() and not is_earlier_report and self._users(report)
        if is_needed or identity(report) in self._taken or identity(report) in self._inputs:
            raise HermitriError(f"The report would replace '{report}', which a model needs: give it a name of its own")
        self._taken.add(identity(report))

    def safe_jobs(self) -> list[Job]:
        """Each with a free name for each of its sidecar files, or else with the reason to refuse it."""
        return [job if job.skip_existing and job.output.is_file() else self._made_safe(job) for job in self._jobs]

    def _made_safe(self, job: Job) -> Job:
        place, own = identity(job.output), identity(job.input)
        if place != own and place in self._inputs:
            return replace(job, refusal=f"The result would replace the input '{job.output}': choose another folder")
        if job.overwrite and extension(job.output) in LINKABLE and job.output.exists():
            for user in sorted(self._users(job.output) & self._inputs.keys()):
                reason = f"The result would replace '{job.output}', which '{self._inputs[user]}' loads"
                return replace(job, refusal=f"{reason}: choose another folder, or refine that file by itself")
        endings = SIDECARS.get(extension(job.output), ())
        return replace(job, sidecars={ending: self._free_name(job.output, ending) for ending in endings})

    def _free_name(self, result: Path, ending: str) -> str:
        places = (result.with_name(sidecar_name(result, ending, number)) for number in count(1))
        place = next(place for place in places if self._is_free(place, result))
        self._taken.add(identity(place))
        return place.name

    def _is_free(self, place: Path, result: Path) -> bool:
        """The model that `result` replaces has no more need of its files."""
        is_used = place.exists() and self._users(place) - {identity(result)}
        return not is_used and identity(place) not in self._taken

    def _users(self, place: Path) -> set[str]:
        return self._users_by_place.get(identity(place), set()) - {identity(place)}

    @cached_property
    def _users_by_place(self) -> dict[str, set[str]]:
        """The models that refer to each file, or to a file in each texture folder."""
        models = self._inputs | {identity(model): model for model in self._neighbors()}
        users: dict[str, set[str]] = {}
        for model, files in zip(models, self._find_links([*models.values()]), strict=True):
            for file in files:
                folders = [folder for folder in file.parents if folder.name.lower().endswith(TEXTURES)]
                for place in (file, *folders):
                    users.setdefault(identity(place), set()).add(model)
        return users

    def _neighbors(self) -> Iterator[Path]:
        """The models that lie where the results go, and that may have sidecar files there."""
        for folder in {job.output.parent for job in self._jobs}:
            with suppress(OSError):
                yield from (path for path in folder.iterdir() if extension(path) in SIDECARS and path.is_file())
