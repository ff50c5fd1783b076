"""A sheet of an .xlsx workbook as lines of text, so that it meets the rules of any other table."""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import itertools
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from typing import IO, Any

from streamuq._reading.cells.kinds import folded
from streamuq._reading.messages import InputError, listed, needed, quoted
from streamuq._reading.model import (
    MAX_EXPANDED_BYTES,
    MAX_LINE_BYTES,
    PLAUSIBLE_RATIO,
    check_expansion,
)
from streamuq._reading.source import Chunks
from streamuq._reading.text.format import TextFormat

_MOST_ROWS = 1 << 20
"""As many as Excel has."""
_ROWS_AT_ONCE = 1000


class WorkbookFormat(TextFormat):
    """Lines are numbered as the sheet's rows. A formula counts as the value last saved for it."""

    has_lines = False

    def open(
        self, head: bytes, chunks: Chunks, stack: contextlib.ExitStack
    ) -> Generator[None, None, None]:
        self.options = dataclasses.replace(self.options, delimiter="\t", encoding=None)
        file, text = (yield from self.source.seekable(chunks, stack)), iter([b""])
        if not self.source.stopped():
            with _named_faults():
                text = self._text(
                    self._sheet(stack.enter_context(contextlib.closing(_opened(file))))
                )
        yield from super().open(b"", text, stack)

    def _sheet(self, book: Any) -> Any:
        """The one that was named, or else the first with numbers near its top."""
        sheets, wanted = book.worksheets, self.options.sheet
        titles = [sheet.title for sheet in sheets]
        if wanted is None:
            numeric = [sheet for sheet in sheets if _has_numbers(sheet)] or sheets
            if others := [sheet.title for sheet in numeric[1:]]:
                self.warn(
                    f"read the sheet {quoted(numeric[0].title)}; --sheet reads {listed(others)}"
                )
            wanted = numeric[0].title
        for spellings in titles, [*map(folded, titles)], [str(at + 1) for at in range(len(titles))]:
            for sheet, spelling in zip(sheets, spellings, strict=True):
                if spelling in (wanted, folded(wanted)):
                    self.name = f"an Excel workbook, sheet {quoted(sheet.title)}"
                    return sheet
        raise InputError(f"there is no sheet {quoted(wanted)}; there are {listed(titles)}")

    def _text(self, sheet: Any) -> Chunks:
        # The stated size of a sheet may be wrong, and rows beyond it would be lost in silence.
        width, count = min(sheet.max_column or 0, 256), 0
        sheet.reset_dimensions()
        rows = sheet.iter_rows(values_only=True)
        while not self.source.stopped():
            lines, size = [], 0
            with _named_faults():
                for row in itertools.islice(rows, _ROWS_AT_ONCE):
                    cells, width = [*map(_cell, row)], max(width, len(row))
                    size += (length := sum(map(len, cells)))
                    check_expansion(length, MAX_LINE_BYTES, "row")
                    lines.append("\t".join(cells + [""] * (width - len(row))) if length else "")
                    if size > MAX_LINE_BYTES:
                        break
            if (count := count + len(lines)) > _MOST_ROWS:
                raise InputError(f"the sheet has more than the {_MOST_ROWS:,} rows that Excel has")
            if not lines:
                self.source.exhausted = True
                return
            yield "\n".join([*lines, ""]).encode(errors="replace")


def _opened(file: IO[bytes]) -> Any:
    """zipfile stops at the size that each part declares, so those sizes can be trusted."""
    parts = zipfile.ZipFile(file).infolist()
    if not any(part.filename.endswith("workbook.xml") for part in parts):
        raise InputError("this is a zip archive, but not an .xlsx workbook; unpack or convert it")
    for part in parts:
        if part.file_size > PLAUSIBLE_RATIO * part.compress_size:
            check_expansion(part.file_size, MAX_LINE_BYTES, "highly compressed part")
    held = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
    check_expansion(held, MAX_EXPANDED_BYTES)
    openpyxl = needed("openpyxl", "excel")
    return openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)


@contextlib.contextmanager
def _named_faults() -> Iterator[None]:
    """openpyxl raises errors of every class on a damaged file, and warns of dropped styles."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(f"this zip archive or workbook is damaged ({error})") from error


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, max_col=100, values_only=True)
    return sum(any(type(value) in (int, float) for value in row) for row in rows) > 1


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = " ".join(value.split()) if re.search(r"[\t\r\n]", value) else value
        return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else str(value)
