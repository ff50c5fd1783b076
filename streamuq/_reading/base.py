"""What the reader needs of a format."""

from __future__ import annotations

import abc
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from typing import Any

from streamuq._reading.cells.convert import Converter
from streamuq._reading.messages import Warn
from streamuq._reading.model import Finding, Mark, ReadOptions, Rows
from streamuq._reading.source import Chunks, Source


class Format(abc.ABC):
    """Finds the layout of one input, cuts it into spans, and parses those.

    A span is some consecutive lines, or rows of a typed file. It has their `count`, which is 0 if
    there is nothing new yet, the number of the line after its `end`, its `data` for a checksum,
    and `between(first, end)`, which gives a part of it.
    """

    name = ""
    """What kind of file this is, for people."""
    has_lines = False
    """Whether messages count lines, or rows."""
    is_settled = True
    """False if the layout rests on a half-written line, so that it must not be saved."""

    def __init__(self, source: Source, options: ReadOptions, warn: Warn) -> None:
        self.source, self.options, self.warn = source, options, warn

    @abc.abstractmethod
    def open(self, head: bytes, chunks: Chunks, stack: ExitStack) -> Generator[None, None, None]:
        """Wait until reading can begin. `head` is the first bytes, and `stack` closes any file."""

    @abc.abstractmethod
    def sniff(self) -> Generator[None, None, Finding | None]:
        """The layout by the first rows, or None if we are told to stop before there are any."""

    @abc.abstractmethod
    def adopt(self, converter: Converter) -> None:
        """Prepare to parse, now that the layout and the columns are settled."""

    @abc.abstractmethod
    def spans(self) -> Iterator[Any]:
        """The wanted rows that are certainly complete, from the first."""

    @abc.abstractmethod
    def parse(self, span: Any) -> list[Rows | Mark]:
        """The rows of the next span."""

    def pass_over(self, span: Any) -> None:  # noqa: B027
        """In place of `parse`, for a span that a checkpoint has counted."""

    def finish(self) -> list[Rows | Mark]:
        """Rows that count now but that the writer may yet extend, so no bookmark covers them."""
        return []

    def warnings(self) -> list[str]:
        """What can only be said at the end."""
        return []
