"""One file from start to finish: read, refine, write."""

from pathlib import Path

from ..core import HermitriError
from .jobs import Job, Outcome, Say
from .reading import read_scene
from .replacing import choose_objects, refine_in_place
from .writing import write_scene


def convert(job: Job, staged: Path, scratch: Path, announce: Say) -> Outcome:
    """Write the result of `job` to `staged`. This replaces the open Blender scene."""
    warnings: list[str] = []
    try:
        announce("reading")
        read_scene(job.input.absolute(), scratch, warnings.append)
        objects = refine_in_place(choose_objects(job.objects), job.settings, warnings.append, announce)
        announce("writing")
        write_scene(staged, scratch, warnings.append)
    except HermitriError as error:
        return Outcome(str(error))
    return Outcome(None, warnings, objects)
