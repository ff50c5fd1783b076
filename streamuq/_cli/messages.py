"""The command's warnings and errors."""

from __future__ import annotations

import re
import sys

from streamuq._reading.messages import printable

_FLAGS_FOR_KEYWORDS = {
    "warmup='auto'": "--warmup",
    "method='auto'": "--method auto",
    "independent=True": "--independent",
    "paired=True": "--paired",
    "relative=": "--until-relative",
    "absolute=": "--until-absolute",
}
_KEYWORD = re.compile(
    r"\b(warmup_time|window_time|warmup|window|period|independent|learn|min_n|memory|false_alarm_every)="
)


def in_flags(advice: str) -> str:
    """The library's words, naming the command's flags in place of Python keywords.

    >>> in_flags("give window_time=, or use method='auto'")
    'give --window-time, or use --method auto'
    """
    for keyword, flag in _FLAGS_FOR_KEYWORDS.items():
        advice = advice.replace(keyword, flag)
    advice = re.sub(
        r"^<StoppingRule .*?> may never be done", "the precision may never be reached", advice
    )
    return _KEYWORD.sub(lambda keyword: f"--{keyword[1].replace('_', '-')}", advice)


def say(kind: str, message: str) -> None:
    """Write a warning or an error to standard error, which keeps standard output parseable."""
    print(f"streamuq: {kind}: {printable(message)}", file=sys.stderr, flush=True)
