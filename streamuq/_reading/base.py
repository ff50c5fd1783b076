"""What readers of every format have in common."""

from __future__ import annotations

import abc
import copy
import re
from collections.abc import Iterator

from streamuq._reading.collect import Collector
from streamuq._reading.columns import find, select
from streamuq._reading.messages import Warn, listed, quoted
from streamuq._reading.model import Bookmark, Kind, Layout, Piece, ReadOptions, State
from streamuq._reading.runs import Runs
from streamuq._reading.source import Chunks, Source


class Format(abc.ABC):
    """Reads one input. `bookmark` always matches the pieces that have been handed out."""

    name: str
    """What kind of file this is, for people."""
    layout: Layout | None = None
    collector: Collector
    runs: Runs

    def __init__(self, source: Source, options: ReadOptions, warn: Warn, bookmark: Bookmark | None):
        self.source = source
        self.options = options
        self.warn = warn
        self.bookmark = bookmark
        self.state = copy.deepcopy(bookmark.state) if bookmark else State()
        self.checksum = 0

    @abc.abstractmethod
    def blocks(self, head: bytes, chunks: Chunks) -> Iterator[list[Piece] | None]:
        """All rows that are certainly complete; None whenever there is nothing new yet."""

    def last_blocks(self) -> Iterator[list[Piece]]:
        """Rows that count now but that the writer may yet extend, so no bookmark covers them."""
        return iter(())

    def warnings(self) -> list[str]:
        """What can only be said at the end, such as how many lines were passed over."""
        if self.layout is None:
            return []
        dates = self.state.calendar.get("note") if self.options.time else None
        return [*self.state.warnings(), *self.runs.warnings(), *filter(None, [dates])]

    def adopt(self, layout: Layout) -> None:
        """Fix the layout, choose the columns, and say which numbers that leaves out."""
        chosen, names = select(layout, self.options), layout.names
        self.collector = Collector(layout, chosen, self.options, self.state)
        self.layout, self.runs = layout, Runs(self.collector)
        for name in (*self.options.columns, self.options.time, self.options.by):
            if (
                name
                and re.fullmatch(r"[1-9]\d{0,5}", name)
                and (at := find(name, layout)) + 1 != int(name)
            ):
                self.warn(
                    f"{name} was taken for the name of {quoted(names[at])}, not for a position"
                )
        used = {*chosen.used}
        unused = [at for at in range(layout.width) if at not in used and not self.options.columns]
        doubtful = {*layout.doubtful}
        reasons = {
            "few or no numbers in the first rows": [
                at
                for at in unused
                if at in doubtful and (layout.kinds[at] != Kind.EMPTY or names[at] != str(at + 1))
            ],
            "each cell is a series, which --column reads": [
                at for at in unused if layout.kinds[at] == Kind.LIST
            ],
            f"the values are in {listed([names[at] for at in chosen.values], 3)}": [
                at for at in unused if layout.kinds[at] == Kind.NUMBER
            ],
        }
        for reason, columns in reasons.items():
            if columns:
                self.warn(f"left out {listed([names[at] for at in columns])}: {reason}")

    def mark(self, end: int) -> None:
        """Record that everything before line `end` is being handed out."""
        assert self.layout is not None
        if self.options.bookmarks:
            self.bookmark = Bookmark(end, self.checksum, self.layout, copy.deepcopy(self.state))
