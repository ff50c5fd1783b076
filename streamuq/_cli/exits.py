"""How the command ends: its exit codes, and the signals that ask it to."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from types import FrameType


class Exit(IntEnum):
    """Scripts depend on these numbers. A signal gives 128 plus its number, as in a shell."""

    OK = 0
    FAULT = 1
    BAD_INPUT = 2
    NOT_REACHED = 3
    ALARM = 4
    INTERRUPTED = 130
    BROKEN_PIPE = 141


@dataclass
class Interruption:
    """The exit code that a signal has asked for, or 0."""

    code: int = 0


@contextlib.contextmanager
def deferred_signals() -> Iterator[Interruption]:
    """Note Ctrl-C or SIGTERM for later; a second one ends the program at once.

    An exception in mid-block would leave some columns updated and others not, and a checkpoint
    that matches neither.
    """
    interruption = Interruption()

    def note(number: int, frame: FrameType | None) -> None:
        if interruption.code:
            raise KeyboardInterrupt
        interruption.code = 128 + number

    may_handle = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if may_handle else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield interruption
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
