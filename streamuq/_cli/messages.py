"""The command's warnings and errors."""

from __future__ import annotations

import sys

from streamuq._reading.messages import printable


def say(kind: str, message: str) -> None:
    """Write a warning or an error to standard error, which keeps standard output parseable."""
    print(f"streamuq: {kind}: {printable(message)}", file=sys.stderr, flush=True)
