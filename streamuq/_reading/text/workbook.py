"""A sheet of an .xlsx workbook as lines of text, so that it meets the rules of any other table."""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import itertools
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from streamuq._reading.cells.kinds import folded
from streamuq._reading.messages import InputError, Warn, listed, needed, quoted
from streamuq._reading.model import (
    BLOCK_BYTES,
    MAX_EXPANDED_BYTES,
    MAX_LINE_BYTES,
    PLAUSIBLE_RATIO,
    ReadOptions,
    check_expansion,
)
from streamuq._reading.source import Chunks, Source
from streamuq._reading.text.format import TextFormat

_MOST_ROWS = 1 << 20
"""As many as Excel has."""
_ROWS_AT_ONCE = 1000
_MERGED = rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"'

Merged = dict[int, set[tuple[int, int]]]
"""By row: the column and the last row of each cell that is merged downwards from there."""


def open_sheet(
    source: Source, options: ReadOptions, warn: Warn, file: IO[bytes], stack: contextlib.ExitStack
) -> TextFormat:
    """Lines are numbered as the sheet's rows. A formula counts as the value last saved for it."""
    with _named_faults():
        package = _opened(file)
        sheet = _sheet(stack.enter_context(contextlib.closing(package.wb)), options.sheet, warn)
        merged = _merged_down(package, sheet.title)
    options = dataclasses.replace(options, delimiter="\t", encoding=None)
    found = TextFormat(source, options, warn, b"", _text(sheet, merged, source))
    found.name = f"an Excel workbook, sheet {quoted(sheet.title)}"
    return found


def _sheet(book: Any, wanted: str | None, warn: Warn) -> Any:
    """The one that was named, or else the first with numbers near its top."""
    sheets = book.worksheets
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        first, *others = [sheet.title for sheet in sheets if _has_numbers(sheet)] or titles
        if others:
            warn(f"read the sheet {quoted(first)}; --sheet reads {listed(others)}")
        return book[first]
    for spellings in titles, [*map(folded, titles)], [str(at + 1) for at in range(len(titles))]:
        for sheet, spelling in zip(sheets, spellings, strict=True):
            if spelling in (wanted, folded(wanted)):
                return sheet
    raise InputError(f"there is no sheet {quoted(wanted)}; there are {listed(titles)}")


def _merged_down(package: Any, title: str) -> Merged:
    """openpyxl does not tell of merged cells unless it holds the whole sheet in memory."""
    path = next(link.target for sheet, link in package.parser.find_sheets() if sheet.name == title)
    position = needed("openpyxl", "excel").utils.column_index_from_string
    merged, text = defaultdict(set), b""
    with package.archive.open(path) as part:
        while data := part.read(BLOCK_BYTES):
            text = text[-100:] + data
            for column, top, bottom in re.findall(_MERGED, text):
                merged[int(top)].add((position(column.decode()) - 1, int(bottom)))
    return merged


def _filled(rows: Iterable[Sequence[Any]], merged: Merged) -> Iterator[list[Any]]:
    """A label merged with the cells below holds for all their rows; a measurement counts once."""
    labels: dict[int, tuple[int, Any]] = {}
    for number, cells in enumerate(map(list, rows), 1):
        for at, (bottom, value) in labels.items():
            if number <= bottom and at < len(cells):
                cells[at] = value
        for at, bottom in sorted(merged.get(number, ())):
            # A number is a label if it leads its row, as the outer levels of pandas' index do.
            if at < len(cells) and (isinstance(cells[at], str) or not at or at - 1 in labels):
                labels[at] = bottom, cells[at]
        yield cells


def _text(sheet: Any, merged: Merged, source: Source) -> Chunks:
    # The stated size of a sheet may be wrong, and rows beyond it would be lost in silence.
    width, count = min(sheet.max_column or 0, 256), 0
    sheet.reset_dimensions()
    rows = _filled(sheet.iter_rows(values_only=True), merged)
    while not source.stopped():
        lines, size = [], 0
        with _named_faults():
            for row in itertools.islice(rows, _ROWS_AT_ONCE):
                cells, width = [*map(_cell, row)], max(width, len(row))
                check_expansion(length := sum(map(len, cells)), MAX_LINE_BYTES, "row")
                lines.append("\t".join(cells + [""] * (width - len(row))) if length else "")
                if (size := size + length) > MAX_LINE_BYTES:
                    break
        if (count := count + len(lines)) > _MOST_ROWS:
            raise InputError(f"the sheet has more than the {_MOST_ROWS:,} rows that Excel has")
        if not lines:
            source.exhausted = True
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
    package = needed("openpyxl", "excel").reader.excel.ExcelReader(
        file, read_only=True, data_only=True, keep_links=False
    )
    package.read()
    return package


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
