"""Tables and progress on a terminal. Without rich there is no colour and nothing live.

Users' text reaches rich only inside Text objects, which are never read as markup.
"""

from __future__ import annotations

import itertools
import shutil
import sys
import textwrap
import time
import unicodedata
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING, Self, TextIO

from streamuq._cli.messages import say
from streamuq._cli.output.table import Column, Table

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live
    from rich.progress import Progress
    from rich.text import Text

_REFRESH_SECONDS = 0.25
_MOST_OVERHEAD = 0.1
_COUNTS = ("n", "runs", "dropped", "skipped", "ESS")

Styled = list[tuple[str, str]]
"""A line as pieces of text, each with the name of its style."""


class Pacer:
    """Repeats a chore every so often, but never for more than a tenth of the time."""

    def __init__(self, seconds: float, *, at_once: bool = False) -> None:
        self._seconds = seconds
        self._due = time.monotonic() + (0 if at_once else seconds)

    def when_due(self, chore: Callable[[], object]) -> None:
        began = time.monotonic()
        if began >= self._due:
            chore()
            self._due = began + max(self._seconds, (time.monotonic() - began) / _MOST_OVERHEAD)


class Display:
    """A live area that leaves nothing behind, on whichever stream is a terminal."""

    def __init__(self, *, stdout_is_free: bool = True) -> None:
        streams = [sys.stdout, sys.stderr] if stdout_is_free else [sys.stderr]
        self._stream = next((stream for stream in streams if stream.isatty()), None)
        self._pacer = Pacer(_REFRESH_SECONDS, at_once=True)
        self._has_rich = find_spec("rich") is not None
        self.warnings: list[str] = []
        self._told_of_rich = False
        self._live: Live | None = None
        self._progress: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._clear()

    @property
    def is_terminal(self) -> bool:
        return self._stream is not None

    @property
    def is_live(self) -> bool:
        """Whether a table can be redrawn in place."""
        return self.is_terminal and self._has_rich

    def when_due(self, show: Callable[[], None]) -> None:
        """Call `show` if somebody can see the result and it is time for a new one."""
        if self.is_terminal:
            self._pacer.when_due(show)

    def show_table(self, table: Table, footer: str) -> None:
        if self._has_rich:
            from rich.console import Group

            rows = [_text(line, crop=True) for line in _rows(_panels(table)[0])]
            notes = [_text([(note, "dim")]) for note in [*table.notes, footer]]
            self._draw(Group(*rows, *notes))
        elif not self._told_of_rich:
            self._told_of_rich = True
            self.warn('for a live table, run pip install ".[cli]" in a clone of streamuq')

    def show_progress(self, done: int, total: int) -> None:
        if not self._has_rich:
            return
        from rich import progress

        if self._progress is None:
            columns = progress.BarColumn, progress.DownloadColumn, progress.TimeRemainingColumn
            self._progress = progress.Progress("Reading", *(column() for column in columns))
            self._progress.add_task("", total=total)
        self._progress.update(self._progress.task_ids[0], completed=done)
        self._draw(self._progress.get_renderable())

    def warn(self, message: str) -> None:
        self._clear()
        self.warnings.append(message)
        say("warning", message)

    def _draw(self, content: RenderableType) -> None:
        from rich.console import Console
        from rich.live import Live

        if self._live is None:
            self._live = Live(
                console=Console(file=self._stream),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        self._live.update(content, refresh=True)

    def _clear(self) -> None:
        if self._live is not None:
            # rich ends by drawing all of its content, which could scroll out of reach of erasing.
            self._live.update("")
            self._live.stop()
            self._live = None


def print_table(table: Table, stream: TextIO) -> None:
    """Write the table for good. Nothing is cropped, however narrow the screen."""
    parts = [_rows(panel) for panel in (_panels(table) if stream.isatty() else [table.columns])]
    notes = [*table.notes, *table.findings]
    if stream.isatty():
        notes = [line for note in notes for line in textwrap.wrap(note, _screen_width())]
    parts.append([[(note, "")] for note in notes])
    lines = [line for part in parts if part for line in [[], *part]][1:]
    if stream.isatty() and find_spec("rich") is not None:
        from rich.console import Console

        console = Console(file=stream)
        for line in lines:
            console.print(_text(line), soft_wrap=True)
    else:
        stream.writelines("".join(text for text, _ in line) + "\n" for line in lines)
    stream.flush()


def _screen_width() -> int:
    return shutil.get_terminal_size().columns


def _panels(table: Table) -> list[list[Column]]:
    """The table whole if it fits the screen, or else the answers and then the counts."""
    if sum(_column_width(column) + 2 for column in table.columns) - 2 <= _screen_width():
        return [table.columns]
    names = [*itertools.takewhile(lambda column: not column.numeric, table.columns)]
    counts = [column for column in table.columns if column.heading in _COUNTS]
    answers = [column for column in table.columns if column.heading not in _COUNTS[1:]]
    return [answers, names + counts]


def _column_width(column: Column) -> int:
    return max(map(_width, [column.heading, *column.cells]))


def _rows(panel: list[Column]) -> list[Styled]:
    columns = []
    for at, (heading, cells, numeric) in enumerate(panel):
        width, column = _column_width(panel[at]), []
        for row, cell in enumerate([heading, *cells]):
            fill = " " * (width - _width(cell))
            last = at == len(panel) - 1
            text = fill + cell if numeric else cell if last else cell + fill
            column.append((("  " if at else "") + text, _style(heading, cell) if row else "bold"))
        columns.append(column)
    return [[*line] for line in zip(*columns, strict=True)]


def _style(heading: str, cell: str) -> str:
    if heading in ("status", "reached", "covered") and cell not in ("counter", "-"):
        return "green" if cell in ("ok", "yes") else "yellow"
    return "bold red" if heading == "alarm" and cell not in ("none", "not ready", "-") else ""


def _width(text: str) -> int:
    """The cells that text takes on a terminal: two for CJK, none for a combining accent."""
    if text.isascii():
        return len(text)
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)


def _text(line: Styled, *, crop: bool = False) -> Text:
    from rich.text import Text

    return Text.assemble(*line, no_wrap=crop, overflow="ellipsis" if crop else "fold")
