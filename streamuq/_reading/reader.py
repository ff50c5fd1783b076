"""One input of any format, with its name on every error and warning."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import re
import zlib
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

from streamuq._reading.messages import InputError, LineError, Warn, counted, quoted
from streamuq._reading.model import (
    SAMPLE_ROWS,
    SUMMARY_LINES,
    Batch,
    Bookmark,
    Layout,
    Piece,
    ReadOptions,
    State,
)
from streamuq._reading.plan import Plan
from streamuq._reading.series.convert import Converter
from streamuq._reading.series.meaning import understand
from streamuq._reading.series.runs import Runs
from streamuq._reading.source import Source, peek
from streamuq._reading.text.format import TextFormat

_WORKBOOK = b"PK\x03\x04"
_TYPED = b"\x93NUMPY", b"PAR1\x15", b"ARROW1\0\0", b"\xff\xff\xff\xff"
_AS_BEFORE = (
    "the checkpoint is from an earlier release, which told no runs or metrics apart; "
    "if --describe shows any, remove the checkpoint"
)


class Reader:
    """Drain `blocks()`, take the `bookmark`, call `finish()` for the last rows, then `close()`.

    The bookmark always matches the pieces that `blocks()` has handed out.
    """

    format: Any = None
    """A `TextFormat`, or a `TypedFormat`, which has the same methods."""
    plan: Plan | None = None
    """The layout and the chosen columns, once the first rows have settled them."""

    def __init__(
        self, source: Source, options: ReadOptions, warn: Warn, bookmark: Bookmark | None = None
    ) -> None:
        self.source, self.bookmark, self._options, self._warn = source, bookmark, options, warn
        self._known = bookmark.layout if bookmark else None
        self.state = copy.deepcopy(bookmark.state) if bookmark and self._known else State()
        self._checksum = bookmark.checksum if bookmark and self._known else 0
        self._has_lines = True

    def blocks(self) -> Iterator[list[Piece] | None]:
        """The pieces of each block of rows, and None whenever a live input has nothing new."""
        with self._named_errors(), contextlib.ExitStack() as stack:
            self.format = yield from self._open(stack)
            if not self.format or not (found := (yield from self.format.sniff(self._known))):
                return
            self.plan = plan = self._planned(*found)
            self._converter, self._runs = Converter(plan), Runs(plan)
            layout, options = plan.layout, plan.options
            for span in self._uncounted(self.format.spans(self.plan)):
                pieces = self._pieces(self.format.parse(span)) if span else None
                if span and options.bookmarks:
                    self._checksum = zlib.crc32(span.data, self._checksum)
                    settled = layout if self._known or self.state.rows >= SAMPLE_ROWS else None
                    state = copy.deepcopy(self.state)
                    self.bookmark = Bookmark(span.end, self._checksum, settled, state)
                yield pieces

    def finish(self) -> list[Piece]:
        """A last line without a line end, which its writer might still extend."""
        with self._named_errors():
            pieces = self._pieces(self.format.finish()) if self.plan else []
            line, last = self.state.total_line, self.state.last_row
            ended = self.source.exhausted and not self._options.last_line
            if line and line > last - SUMMARY_LINES and ended:
                raise LineError(
                    line,
                    f"{quoted(self.state.total_text)} looks like a summary of the rows above; "
                    f"leave it out with --lines :{line - 1}, or keep it with --lines :{last}",
                )
            return pieces

    def close(self) -> None:
        """Give the warnings that sum up the reading, and refuse if what was wanted never came."""
        tallied = [
            f"{what.replace('{}', counted(int(count), 'line'), 1)}; the first is {first}"
            for what, (count, first) in sorted(self.state.tallies.items())
        ]
        if self.plan:
            for warning in *self.format.warnings(), *tallied, *self._runs.warnings():
                self.warn(warning)
        if self.plan and self.source.exhausted:
            with self._named_errors():
                self._runs.check_picks()
                # A bookmark of format 1 may have no tracks.
                if not (self.state.tracks or self._known):
                    raise InputError("no usable rows of data")

    def to_the_end(self) -> Iterator[Piece]:
        """All of the above, for a caller that keeps no bookmark."""
        for pieces in self.blocks():
            yield from pieces or ()
        yield from self.finish()
        self.close()

    def warn(self, message: str) -> None:
        self._warn(self._named(message))

    def _planned(
        self, layout: Layout, columns: Sequence[Sequence[str]], guesses: list[str]
    ) -> Plan:
        options = self.format.options
        if not self._known:
            guesses = [*guesses, *understand(layout, columns, options)]
        elif layout.delimiter and options.decimal:
            # Whole numbers so far may have left the decimal mark for the user to state now.
            layout = dataclasses.replace(layout, decimal=options.decimal)
        if self._known and self.bookmark and self.bookmark.first_format and layout.width > 1:
            guesses = [_AS_BEFORE]
        plan = Plan(layout, options, self.state)
        for warning in *plan.remarks(), *guesses:
            self.warn(warning)
        return plan

    def _pieces(self, batches: Iterable[Batch]) -> list[Piece]:
        """Each batch is converted before the next is parsed, so the first fault is the one told."""
        return self._runs.pieces([rows for each in batches for rows in self._converter.rows(*each)])

    def _open(self, stack: contextlib.ExitStack) -> Generator[None, None, Any]:
        """The format, by the first bytes. Each is imported on use, so that text pays for none."""
        source, options = self.source, self._options
        head, chunks = yield from peek(source.chunks(), idle=None)
        if options.sheet is not None and not head.startswith(_WORKBOOK):
            raise InputError("--sheet is for an .xlsx workbook, and this is none")
        if not head.startswith((_WORKBOOK, *_TYPED)):
            return TextFormat(source, options, self.warn, head, chunks)
        self._has_lines = False
        file = yield from source.seekable(chunks, stack)
        if source.stopped():
            return None
        if head.startswith(_WORKBOOK):
            from streamuq._reading.text.workbook import open_sheet

            return open_sheet(source, options, self.warn, file, stack)
        from streamuq._reading.typed.format import TypedFormat

        return TypedFormat(source, options, head, file)

    def _uncounted(self, spans: Iterator[Any]) -> Iterator[Any]:
        """The spans less the lines that a checkpoint has counted, which must be the same again."""
        saved, checksum, held = self.bookmark, 0, list[Any]()
        for span in spans:
            if saved and span:
                old = span.between(1, saved.end)
                checksum = zlib.crc32(old.data, checksum)
                (self.format.pass_over if self._known else held.append)(old)
                if span.end < saved.end:
                    continue
                if checksum != saved.checksum:
                    raise _mismatch(saved)
                yield from held
                span, saved = span.between(saved.end), None
            elif saved and self.source.at_end:
                raise _mismatch(saved)
            yield span
        if saved and self.source.exhausted:
            raise _mismatch(saved)

    def _named(self, message: str) -> str:
        if not self._has_lines:
            message = re.sub(r"(?<![-\w])line(?= \d)|(?<=\d )line(?=s?\b)", "row", message)
        return f"{self.source.name}: {message}"

    @contextlib.contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            raise InputError(self._named(getattr(error, "strerror", "") or str(error))) from error


def _mismatch(saved: Bookmark) -> InputError:
    return InputError(
        f"it does not start with the {saved.end - 1:,} lines that the checkpoint has counted; "
        "remove the checkpoint to start again"
    )
