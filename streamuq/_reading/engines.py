"""The compiled parsers, Arrow's and numpy's, behind one call. Both round correctly."""

from __future__ import annotations

import functools
import importlib
import warnings
from typing import Any

import numpy as np

from streamuq._reading.model import SPACES, Floats

_ARROW_BLOCK_BYTES = 1 << 18

Columns = tuple[Floats, dict[int, list[bytes]]]
"""The numeric columns as one array of shape (columns, rows), and the text columns by position."""


def parse_columns(
    data: bytes, delimiter: str, width: int, numbers: list[int], texts: list[int], *, big: bool
) -> Columns:
    """Parse rows of exactly `width` cells, or raise ValueError. Arrow is for `big` inputs."""
    if big and (arrow := _arrow()):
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
def _arrow() -> Any:
    """pyarrow with its CSV reader loaded, or None: it is optional, and only faster."""
    try:
        importlib.import_module("pyarrow.csv")
    except ImportError:
        return None
    return importlib.import_module("pyarrow")


def _with_arrow(
    arrow: Any, data: bytes, delimiter: str, width: int, numbers: list[int], texts: list[int]
) -> Columns:
    types = {str(at): arrow.float64() for at in numbers} | {str(at): arrow.binary() for at in texts}
    table = arrow.csv.read_csv(
        arrow.py_buffer(data),
        arrow.csv.ReadOptions(
            column_names=[*map(str, range(width))], block_size=_ARROW_BLOCK_BYTES
        ),
        arrow.csv.ParseOptions(delimiter=delimiter),
        arrow.csv.ConvertOptions(column_types=types, include_columns=[*types], null_values=[]),
        memory_pool=arrow.system_memory_pool(),  # Arrow's own pool holds on to what is freed.
    )
    values = np.empty((len(numbers), table.num_rows))
    for row, column in zip(values, numbers, strict=True):
        # Straight from the buffers, because to_numpy imports pandas.
        pieces = [
            np.frombuffer(chunk.buffers()[1], np.float64, len(chunk), 8 * chunk.offset)
            for chunk in table[str(column)].chunks
        ]
        np.concatenate(pieces, out=row)
    return values, {column: table[str(column)].to_pylist() for column in texts}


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
    return np.array([table[str(column)] for column in numbers]), {
        column: [cell.encode("ascii", "surrogateescape") for cell in table[str(column)]]
        for column in texts
    }
