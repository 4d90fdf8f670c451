"""From the typed arguments to the exit status."""

import signal
import sys

from ..core import HermitriError
from .arguments import parse
from .batch import Batch
from .jobs import Job, pair_files
from .registration import registered
from .report import write_report
from .staging import check_free, no_empty_folders

SOME_FAILED = 1
BAD_USAGE = 2
INTERRUPTED = 130


def run(arguments: list[str]) -> int:
    # A build system stops a job with SIGTERM, which deserves the same clean-up as Ctrl-C.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with registered():
            return _refine_files(arguments)
    except HermitriError as error:
        return _fail(str(error), BAD_USAGE)
    except OSError as error:
        return _fail(f"'{error.filename}' cannot be used ({error.strerror}): choose another place", SOME_FAILED)
    except KeyboardInterrupt:
        return _fail("Interrupted: finished files are kept, and no other was written", INTERRUPTED)
    finally:
        signal.signal(signal.SIGTERM, previous_handler)


def _refine_files(arguments: list[str]) -> int:
    parsed = parse(arguments)
    pairs = pair_files(parsed.inputs, parsed.output, parsed.format)
    jobs = [Job(source, result, parsed.settings, parsed.objects, parsed.overwrite) for source, result in pairs]
    if parsed.report:
        if parsed.report.resolve() in {path.resolve() for pair in pairs for path in pair}:
            raise HermitriError(f"The report would replace the model '{parsed.report}': give it a name of its own")
        check_free(parsed.report, parsed.overwrite)
    with no_empty_folders(jobs[0].output):
        outcomes = Batch(jobs).run(parsed.jobs)
    failures = sum(outcome.error is not None for outcome in outcomes)
    if len(jobs) > 1:
        print(f"{len(jobs) - failures} of {len(jobs)} files refined" + (f", {failures} failed" if failures else ""))
    if parsed.report:
        write_report(parsed.report, jobs, outcomes, parsed.overwrite)
    return SOME_FAILED if failures else 0


def _fail(message: str, status: int) -> int:
    print(f"hermitri: error: {message}", file=sys.stderr)
    return status
