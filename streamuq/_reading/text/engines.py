"""The compiled parsers, Arrow's and numpy's, behind one call. Both round correctly."""

from __future__ import annotations

import functools
import importlib
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.model import SPACES, Column
from streamuq._reading.text.lines import decode

_ARROW_BLOCK_BYTES = 1 << 18

Columns = dict[int, Column]


def parse_columns(
    data: bytes, delimiter: str, width: int, numbers: list[int], texts: list[int], *, big: bool
) -> Columns:
    """Parse rows of exactly `width` cells, or raise ValueError. Arrow is for `big` inputs."""
    if big and (arrow := optional_arrow("csv")):
        if delimiter == SPACES and width == 1:
            return _with_arrow(arrow, data, ",", width, numbers, texts)
        if delimiter != SPACES or _single_spaced(data):
            return _with_arrow(arrow, data, delimiter, width, numbers, texts)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # "contained no data"
        return _with_numpy(data, delimiter, width, numbers, texts)


def _single_spaced(data: bytes) -> bool:
    """Whether one space stands between cells and nowhere else, as Arrow needs."""
    gaps = np.frombuffer(data, np.uint8) <= 32
    return not (gaps[0] or b"\t" in data or (gaps[1:] & gaps[:-1]).any())


@functools.cache
def optional_arrow(module: str) -> Any:
    """pyarrow with one of its readers loaded, or None: for text it is only faster."""
    try:
        importlib.import_module(f"pyarrow.{module}")
    except ImportError:
        return None
    return importlib.import_module("pyarrow")


def _with_arrow(
    arrow: Any, data: bytes, delimiter: str, width: int, numbers: list[int], texts: list[int]
) -> Columns:
    types = {str(at): arrow.float64() for at in numbers} | {str(at): arrow.binary() for at in texts}
    # Arrow fails on a line that spans whole blocks, and in version 17 its threads then hang.
    half = _ARROW_BLOCK_BYTES // 2
    short = all(data.find(b"\n", at, at + half) >= 0 for at in range(0, len(data), half))
    table = arrow.csv.read_csv(
        arrow.py_buffer(data),
        arrow.csv.ReadOptions(
            column_names=[*map(str, range(width))],
            block_size=_ARROW_BLOCK_BYTES if short else len(data) + 1,
            use_threads=short,
        ),
        arrow.csv.ParseOptions(delimiter=delimiter),
        arrow.csv.ConvertOptions(column_types=types, include_columns=[*types], null_values=[]),
        memory_pool=arrow.system_memory_pool(),  # Arrow's own pool holds on to what is freed.
    )
    columns: Columns = {at: floats(table[str(at)]) for at in numbers}
    return columns | {at: _decoded(table[str(at)].to_pylist()) for at in texts}


def floats(column: Any, kind: str = "f8") -> NDArray[np.float64]:
    """An Arrow column of 8-byte numbers, with NaN for null. `to_numpy` would import pandas."""
    parts = [np.empty(0)]
    for chunk in filter(len, getattr(column, "chunks", [column])):
        valid, data = chunk.buffers()
        parts.append(np.frombuffer(data, kind, len(chunk), 8 * chunk.offset))
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
            parts[-1] = np.where(bits[chunk.offset :][: len(chunk)], parts[-1], np.nan)
    return np.concatenate(parts)


def _decoded(cells: list[bytes]) -> list[str]:
    """A line break in a cell makes the column too long, which is how it is noticed."""
    return decode(b"\n".join(cells)).split("\n")


def _with_numpy(
    data: bytes, delimiter: str, width: int, numbers: list[int], texts: list[int]
) -> Columns:
    # Every column gets a field, as `usecols` would let rows of the wrong length through.
    types = dict.fromkeys(range(width), "U1") | dict.fromkeys(texts, "O")
    types |= dict.fromkeys(numbers, "f8")
    table = np.loadtxt(
        data.decode("ascii", "surrogateescape").split("\n"),
        dtype=[(str(column), kind) for column, kind in types.items()],
        delimiter=None if delimiter == SPACES else delimiter,
        comments=None,
        quotechar='"',
        ndmin=1,
    )
    columns: Columns = {at: table[str(at)] for at in numbers}
    return columns | {
        at: _decoded([cell.encode("ascii", "surrogateescape") for cell in table[str(at)]])
        for at in texts
    }
