"""One input of any format, with its name on every error and warning."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import os
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

from streamuq._reading.base import Format
from streamuq._reading.cells.convert import Converter
from streamuq._reading.messages import InputError, Warn, printable
from streamuq._reading.model import Bookmark, Layout, Piece, ReadOptions, State
from streamuq._reading.series.columns import remarks, select
from streamuq._reading.series.meaning import understand
from streamuq._reading.series.runs import Runs
from streamuq._reading.source import Source, peek
from streamuq._reading.text.format import TextFormat

_TYPED = b"\x93NUMPY", b"PAR1\x15", b"ARROW1\0\0", b"\xff\xff\xff\xff"
_KEYWORDS = {"skip-missing": "skip_missing=True", "no-header": "header=False", "column": "columns="}
_FLAG = (
    r"--(skip-missing|no-header|time-format|column|time|by|sheet"
    r"|delimiter|decimal|encoding|header|lines)\b ?"
)


def read_columns(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str] = (),
    lines: tuple[int, int | None] = (1, None),
    **choices: Any,
) -> Iterator[Piece]:
    """The numeric columns of a file, a piece at a time, as the command would read them.

    The keywords are the command's flags: `time`, `by`, `skip_missing`, `join`, `sheet`,
    `delimiter`, `decimal`, `encoding`, `header` and `time_format`. A fault in the file is a
    ValueError, and a guess is a UserWarning.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.csv")
    ...     _ = path.write_text("step,wait\\n1,0.5\\n2,1.5\\n3,1.0\\n")
    ...     [(piece.name, piece.values.tolist(), piece.counter) for piece in read_columns(path)]
    [('step', [1.0, 2.0, 3.0], True), ('wait', [0.5, 1.5, 1.0], False)]
    """
    names = (columns,) if isinstance(columns, str) else tuple(columns)
    options = ReadOptions(names, first_line=lines[0], last_line=lines[1], **choices)

    def warn(message: str) -> None:
        warnings.warn(_in_keywords(message), stacklevel=2)

    try:
        for pieces in Reader(Source(os.fspath(path)), options, warn).to_the_end():
            yield from pieces
    except InputError as error:
        raise InputError(_in_keywords(str(error))) from error.__cause__


def _in_keywords(message: str) -> str:
    def keyword(flag: re.Match[str]) -> str:
        return _KEYWORDS.get(flag[1], f"{flag[1].replace('-', '_')}=") + " " * flag[0].endswith(" ")

    message = re.sub(
        r"--lines (\d*):(\d*)", lambda span: f"lines=({span[1] or 1}, {span[2] or None})", message
    )
    message = re.sub(
        r"--(by|time|decimal|delimiter) (?!needs|is\b|to\b|column)(\w+|[,.])", r"\1='\2'", message
    )
    return printable(re.sub(_FLAG, keyword, message))


class Reader:
    """Drain `blocks()`, take the `bookmark`, call `finish()` for the last rows, then `close()`.

    The bookmark always matches the pieces that `blocks()` has handed out.
    """

    converter: Converter | None = None
    """It holds the layout and the chosen columns, once the first rows have settled them."""
    _runs: Runs

    def __init__(
        self, source: Source, options: ReadOptions, warn: Warn, bookmark: Bookmark | None = None
    ) -> None:
        self.source, self.bookmark, self._warn = source, bookmark, warn
        self.state = copy.deepcopy(bookmark.state) if bookmark else State()
        self.format: Format = TextFormat(source, options, self.warn)
        self._checksum = 0

    @property
    def columns(self) -> list[str] | None:
        """The names of all the series to come, where the first rows tell them."""
        if self.converter is None or (chosen := self.converter.chosen).metric or chosen.picks:
            return None
        return [name for _, name in chosen.outputs]

    def blocks(self) -> Iterator[list[Piece] | None]:
        """The pieces of each block of rows, and None whenever a live input has nothing new."""
        with self._named_errors(), contextlib.ExitStack() as stack:
            head, chunks = yield from peek(self.source.chunks(), idle=None)
            self._choose_format(head)
            yield from self.format.open(head, chunks, stack)
            if saved := self.bookmark:
                # Whole numbers so far may have left the decimal mark for the user to state now.
                decimal = self.format.options.decimal or saved.layout.decimal
                self._adopt(dataclasses.replace(saved.layout, decimal=decimal))
            elif found := (yield from self.format.sniff()):
                doubts = understand(found.layout, found.columns, self.format.options)
                self._adopt(found.layout, *found.warnings, *doubts)
            else:
                return
            for span in self._uncounted(self.format.spans(), saved):
                yield self._pieces(span) if span.count else None

    def finish(self) -> list[Piece]:
        """A last line without a line end, which its writer might still extend."""
        with self._named_errors():
            return self._runs.pieces(self.format.finish()) if self.converter else []

    def close(self) -> None:
        """Give the warnings that sum up the reading, and refuse a name that never came."""
        if self.converter:
            for warning in *self.format.warnings(), *self.state.warnings(), *self._runs.warnings():
                self.warn(warning)
            with self._named_errors():
                if self.source.exhausted:
                    self._runs.check_picks()

    def to_the_end(self) -> Iterator[list[Piece]]:
        """All of the above, for a caller that keeps no bookmark."""
        yield from filter(None, self.blocks())
        yield self.finish()
        self.close()
        if not self.state.rows and self.source.exhausted:
            raise InputError(f"{self.source.name}: no usable rows of data")

    def warn(self, message: str) -> None:
        self._warn(self._named(message))

    def _choose_format(self, head: bytes) -> None:
        """Each is imported on use, so that a text file pays for none of them."""
        given = self.source, self.format.options, self.warn
        if head.startswith(b"PK\x03\x04"):
            from streamuq._reading.text.workbook import WorkbookFormat

            self.format = WorkbookFormat(*given)
        elif self.format.options.sheet is not None:
            raise InputError("--sheet is for an .xlsx workbook, and this is none")
        elif head.startswith(_TYPED):
            from streamuq._reading.typed.format import TypedFormat

            self.format = TypedFormat(*given)

    def _adopt(self, layout: Layout, *guesses: str) -> None:
        options = self.format.options
        chosen = select(layout, options)
        given = layout, chosen, options, self.state
        self.converter, self._runs = Converter(*given), Runs(*given)
        self.format.adopt(self.converter)
        for warning in *remarks(layout, chosen, options), *guesses:
            self.warn(warning)

    def _uncounted(self, spans: Iterator[Any], saved: Bookmark | None) -> Iterator[Any]:
        """The spans less the lines that a checkpoint has counted, which must be the same again."""
        for span in spans:
            if saved and span.count:
                self.format.pass_over(counted := span.between(1, saved.end))
                self._checksum = zlib.crc32(counted.data, self._checksum)
                if span.end < saved.end:
                    continue
                if self._checksum != saved.checksum:
                    raise saved.mismatch()
                span, saved = span.between(saved.end), None
            elif saved and self.source.follow and self.source.at_end:
                raise saved.mismatch()
            yield span
        if saved and self.source.exhausted:
            raise saved.mismatch()

    def _pieces(self, span: Any) -> list[Piece]:
        pieces = self._runs.pieces(self.format.parse(span))
        if self.converter and self.format.options.bookmarks and self.format.is_settled:
            self._checksum, state = zlib.crc32(span.data, self._checksum), copy.deepcopy(self.state)
            self.bookmark = Bookmark(span.end, self._checksum, self.converter.layout, state)
        return pieces

    def _named(self, message: str) -> str:
        if not self.format.has_lines:
            message = re.sub(r"(?<![-\w])line(?= \d)|(?<=\d )line(?=s?\b)", "row", message)
        return f"{self.source.name}: {message}"

    @contextlib.contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(self._named(str(error))) from error
        except OSError as error:
            raise InputError(self._named(str(error.strerror or error))) from error
