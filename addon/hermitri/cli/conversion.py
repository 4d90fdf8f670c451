"""One file from start to finish: read, refine, write, and compare what went in with what came out."""

from dataclasses import replace
from pathlib import Path

from ..core import HermitriError
from .inventory.comparison import Audit
from .inventory.kinds import Kind
from .jobs import FileOutcome, Job, Say
from .reading import read_scene
from .replacing import choose_objects, refine_in_place
from .writing import write_scene


def convert(job: Job, staged: Path, scratch: Path, announce: Say) -> FileOutcome:
    """Write the result of `job` to `staged`. This replaces the open Blender scene."""
    warnings: list[str] = []
    try:
        announce("reading")
        passage = read_scene(job.input.absolute(), scratch, warnings.append, job.columns)
        passage.sidecars = job.sidecars
        audit = Audit(passage)
        passage.credit = "\n".join(audit.names(Kind.CREDITS))
        passage.clip_order = audit.names(Kind.CLIPS)
        outcome = refine_in_place(choose_objects(job.objects), job.settings, warnings.append, announce)
        announce("writing")
        write_scene(staged, passage)
        audit.warn_of_losses(staged)
    except HermitriError as error:
        return FileOutcome(str(error))
    except MemoryError:
        return FileOutcome("The result does not fit in memory: lower --segments or --jobs")
    except RecursionError:
        return FileOutcome(
            "The file's objects or data are nested too deeply: flatten its hierarchy, and export it again"
        )
    except Exception as error:
        return FileOutcome(f"Hermitri failed unexpectedly ({error!r}): please report it, with this file")
    return replace(outcome, warnings=list(dict.fromkeys(warnings)), notes=passage.notes)
