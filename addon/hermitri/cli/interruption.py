"""Ctrl-C as a flag that the command looks at. As an exception it would be swallowed while Blender starts."""

import signal
from typing import Self

# A build system stops a job with SIGTERM, which deserves the same clean-up as Ctrl-C.
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interruption:
    def __init__(self) -> None:
        self.has_come = False

    def __enter__(self) -> Self:
        self._previous_handlers = [signal.signal(number, self._note) for number in STOP_SIGNALS]
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in zip(STOP_SIGNALS, self._previous_handlers, strict=True):
            # None stands for a handler that Blender installed from C, which Python cannot put back.
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, *_: object) -> None:
        self.has_come = True
