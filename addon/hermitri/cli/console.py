"""Printing that cannot end a run, whatever the names hold and wherever the output goes."""

import os
import re
import sys
from contextlib import suppress
from typing import TextIO

# With the two code points that XML forbids. A terminal would take some of these for commands.
CONTROL_CHARACTER = re.compile("[\0-\x1f\x7f-\x9f\ufffe\uffff]")


def print_line(text: str) -> None:
    write(sys.stdout, f"{escaped(text)}\n")


def print_problem(text: str) -> None:
    write(sys.stderr, f"{escaped(text)}\n")


def escaped(text: str) -> str:
    return CONTROL_CHARACTER.sub(lambda match: ascii(match[0])[1:-1], text)


def write(stream: TextIO | None, text: str) -> None:
    """Escapes what the stream's encoding lacks, and drops the text if the stream is closed or full."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Python flushes again as it exits, and a failure there would change the exit status.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
