"""What readers of every format have in common."""

from __future__ import annotations

import abc
import copy
from collections.abc import Iterator

from streamuq._reading.bookmark import Bookmark
from streamuq._reading.collect import Memory
from streamuq._reading.columns import Selection, select
from streamuq._reading.messages import Warn, listed
from streamuq._reading.model import Kind, Layout, ReadOptions, Rows
from streamuq._reading.source import Chunks, Source


class Format(abc.ABC):
    """Reads one input. `bookmark` always matches the rows that have been handed out."""

    layout: Layout | None = None
    selection: Selection

    def __init__(self, source: Source, options: ReadOptions, warn: Warn, bookmark: Bookmark | None):
        self.source = source
        self.options = options
        self.warn = warn
        self.bookmark = bookmark
        self.memory = copy.deepcopy(bookmark.memory) if bookmark else Memory()
        self.checksum = 0

    @abc.abstractmethod
    def rows(self, head: bytes, chunks: Chunks) -> Iterator[Rows | None]:
        """All rows that are certainly complete; None whenever there is nothing new yet."""

    def last_rows(self) -> Iterator[Rows]:
        """Rows that count now but that the writer may yet extend, so no bookmark covers them."""
        return iter(())

    def warnings(self) -> list[str]:
        """What can only be said at the end, such as how many lines were passed over."""
        return self.memory.warnings()

    def adopt(self, layout: Layout) -> None:
        """Fix the layout and choose the columns."""
        self.selection = chosen = select(layout, self.options)
        self.layout = layout
        left_out = [
            layout.names[column]
            for column in layout.doubtful
            if column not in (chosen.time, chosen.by)
            and (layout.kinds[column] != Kind.EMPTY or layout.names[column] != str(column + 1))
        ]
        if left_out and not self.options.columns:
            self.warn(f"left out {listed(left_out)}: few or no numbers in the first rows")

    def mark(self, end: int) -> None:
        """Record that everything before line `end` is being handed out."""
        assert self.layout is not None
        self.bookmark = Bookmark(end, self.checksum, self.layout, copy.deepcopy(self.memory))
