"""From the typed arguments to the exit status."""

import argparse
from pathlib import Path

from ..core import HermitriError
from .arguments import parse
from .console import print_line, print_problem
from .extensions import is_survey
from .interruption import Interruption
from .jobs import FileOutcome, Job, counted, listed
from .pairing import Pairing, pair_files
from .protection import Protection
from .registration import registered
from .report import is_report, write_report
from .staging import check_writable, no_empty_folders
from .workers.batch import NOT_FINISHED, Batch

SOME_FAILED = 1
BAD_USAGE = 2
INTERRUPTED = 130


def run(arguments: list[str], interruption: Interruption) -> int:
    try:
        with registered():
            return _refine_files(parse(arguments), interruption)
    except HermitriError as error:
        return _fail(str(error), BAD_USAGE)
    except OSError as error:
        return _fail(f"'{error.filename}' cannot be used ({error.strerror}): choose another place", SOME_FAILED)


def _refine_files(parsed: argparse.Namespace, interruption: Interruption) -> int:
    pairing = pair_files(parsed.inputs, parsed.output, parsed.format, parsed.recursive)
    jobs = [_job(source, result, parsed) for source, result in pairing.pairs]
    is_earlier_report = bool(parsed.report and is_report(parsed.report))
    # A resumed run replaces the report of the interrupted one.
    replaces_report = parsed.overwrite or (parsed.skip_existing and is_earlier_report)
    if parsed.report:
        check_writable(parsed.report, replaces_report)
    batch = Batch(len(jobs), parsed.jobs, interruption, quiet=parsed.quiet)
    with no_empty_folders([job.output for job in jobs]), batch:
        protection = Protection(jobs, batch.find_links)
        if parsed.report:
            protection.reserve_report(parsed.report, is_earlier_report)
        outcomes = batch.run(protection.safe_jobs())
    if not parsed.quiet:
        _print_summary(outcomes, pairing, parsed.recursive)
    if parsed.report:
        write_report(parsed.report, jobs, outcomes, pairing.passed_over, overwrite=replaces_report)
    if interruption.has_come:
        return _fail("Interrupted: finished files are kept, and no other was written", INTERRUPTED)
    return SOME_FAILED if any(outcome.error for outcome in outcomes) else 0


def _job(source: Path, result: Path, parsed: argparse.Namespace) -> Job:
    return Job(
        source,
        result,
        settings=parsed.survey_settings if is_survey(source) else parsed.settings,
        objects=parsed.objects,
        overwrite=parsed.overwrite,
        skip_existing=parsed.skip_existing,
        columns=parsed.columns,
        fill_holes=parsed.fill_holes,
        measures_regions=bool(parsed.report),
    )


def _print_summary(outcomes: list[FileOutcome], pairing: Pairing, recursive: bool) -> None:
    if len(outcomes) > 1:
        unfinished = sum(outcome.error == NOT_FINISHED for outcome in outcomes)
        others = {
            "failed": sum(outcome.error is not None for outcome in outcomes) - unfinished,
            "skipped": sum(outcome.skipped for outcome in outcomes),
            "not finished": unfinished,
        }
        refined = f"{len(outcomes) - sum(others.values())} of {len(outcomes)} files refined"
        print_line(", ".join([refined, *(f"{count} {fate}" for fate, count in others.items() if count)]))
    if files := [path.name for path in pairing.passed_over if not path.is_dir()]:
        print_line(f"Skipped {counted(len(files), 'file')} as hidden or not a model: {listed(files)}")
    if folders := [path.name for path in pairing.passed_over if path.is_dir()]:
        reason = "as hidden, linked or the output" if recursive else "for want of --recursive"
        print_line(f"Skipped {counted(len(folders), 'folder')} {reason}: {listed(folders)}")


def _fail(message: str, status: int) -> int:
    print_problem(f"hermitri: error: {message}")
    return status
