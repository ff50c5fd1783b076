"""One input of any format, with its name on every error and warning."""

from __future__ import annotations

import contextlib
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from streamuq._reading.base import Format
from streamuq._reading.messages import InputError, Warn, printable
from streamuq._reading.model import Bookmark, Kind, Piece, ReadOptions
from streamuq._reading.source import Source, peek
from streamuq._reading.text import TextFormat

_TABLES = {
    b"\x93NUMPY": "a NumPy array",
    b"PAR1\x15": "Parquet",
    b"ARROW1\0\0": "an Arrow file",
    b"\xff\xff\xff\xff": "an Arrow stream",
}
_KEYWORDS = {"skip-missing": "skip_missing=True", "no-header": "header=False", "column": "columns="}
_FLAG = re.compile(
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
    return printable(_FLAG.sub(keyword, message))


class Reader:
    """Drain `blocks()`, take the `bookmark`, drain `last_blocks()`, then `close()`."""

    def __init__(
        self, source: Source, options: ReadOptions, warn: Warn, bookmark: Bookmark | None = None
    ) -> None:
        self.source = source
        self._warn = warn
        self.format: Format = TextFormat(source, options, self.warn, bookmark)
        self._has_lines = True

    @property
    def bookmark(self) -> Bookmark | None:
        """Where to resume so that no row handed out by `blocks()` comes again."""
        return self.format.bookmark

    @property
    def columns(self) -> list[str] | None:
        """The names of all the series to come, where the first rows tell them."""
        if self.format.layout is None or (chosen := self.format.collector.selection).metric:
            return None
        return None if chosen.picks else [name for _, name in chosen.outputs]

    @property
    def dated(self) -> bool:
        """Whether the times are seconds since 1970."""
        if (layout := self.format.layout) is None or (
            at := self.format.collector.selection.time
        ) is None:
            return False
        return layout.kinds[at] == Kind.TIME and self.format.state.time_style != "a duration"

    def blocks(self) -> Iterator[list[Piece] | None]:
        """The pieces of each block of rows, and None whenever a live input has nothing new."""
        with self._named_errors():
            head, chunks = yield from peek(self.source.chunks(), idle=None)
            self._choose_format(head)
            yield from self.format.blocks(head, chunks)

    def last_blocks(self) -> Iterator[list[Piece]]:
        """A last line without a line end, which its writer might still extend."""
        with self._named_errors():
            yield from self.format.last_blocks()

    def close(self) -> None:
        """Give the warnings that sum up the reading, and refuse an input that had no rows."""
        for warning in self.format.warnings():
            self.warn(warning)
        with self._named_errors():
            if self.source.exhausted and self.format.layout is not None:
                self.format.runs.check_picks()

    def to_the_end(self) -> Iterator[list[Piece]]:
        """All of the above, for a caller that keeps no bookmark."""
        yield from filter(None, self.blocks())
        yield from self.last_blocks()
        self.close()
        if not self.format.state.rows and self.source.exhausted:
            raise InputError(f"{self.source.name}: no usable rows of data")

    def warn(self, message: str) -> None:
        self._warn(self._named(message))

    def _choose_format(self, head: bytes) -> None:
        """Each is imported on use, so that a text file pays for none of them."""
        given = self.source, self.format.options, self.warn, self.bookmark
        if head.startswith(b"PK\x03\x04"):
            from streamuq._reading.workbook import WorkbookFormat

            self.format, self._has_lines = WorkbookFormat(*given), False
        elif self.format.options.sheet is not None:
            raise InputError("--sheet is for an .xlsx workbook, and this is none")
        for magic, name in _TABLES.items():
            if head.startswith(magic):
                from streamuq._reading import arrays, arrow, npy

                tables: dict[str, Any] = {
                    "a NumPy array": npy.NpyTable,
                    "Parquet": arrow.ParquetTable,
                }
                self.format = found = arrays.ArrayFormat(*given)
                found.name, found.open, self._has_lines = (
                    name,
                    tables.get(name, arrow.ArrowTable),
                    False,
                )

    def _named(self, message: str) -> str:
        if not self._has_lines:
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
