"""The records that pass between the stages of reading, and the limits that bound them."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.messages import InputError

BLOCK_BYTES = 2 << 20
MAX_LINE_BYTES = 16 << 20
MAX_COLUMNS = 100_000

SPACES = " "
"""As a delimiter: any run of spaces and tabs."""

Floats = NDArray[np.float64]


class Kind(StrEnum):
    """What a cell holds, or what most cells of a column do."""

    NUMBER = "number"
    TIME = "time"
    FLAG = "flag"
    TEXT = "text"
    MISSING = "missing"
    EMPTY = "empty"


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about the input. None means: work it out."""

    columns: tuple[str, ...] = ()
    time: str | None = None
    by: str | None = None
    skip_missing: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    time_format: str | None = None
    first_line: int = 1
    last_line: int | None = None
    live: bool = False
    """Whether answers are wanted while a slow writer is still at its first rows."""
    bookmarks: bool = False
    """Whether to pay for the checksum that resuming needs."""


class Line(NamedTuple):
    """One decoded line, numbered from 1 as an editor would."""

    number: int
    text: str


@dataclass
class Layout:
    """How a table is written. It holds only JSON values, so that a checkpoint can keep it."""

    names: list[str]
    kinds: list[str]
    start: int = 1
    """The first line below the header."""
    delimiter: str | None = None
    """None where rows are not cut at a character: JSON Lines and arrays."""
    decimal: str = "."
    joins_timestamps: bool = False
    """Whether a date and a time with a space between them make one cell."""
    header: list[str] = field(default_factory=list)
    """The header's cells as written, by which a repeat is known."""
    doubtful: list[int] = field(default_factory=list)
    """Columns that are not numeric, but might have been meant to be."""
    labels: list[str] = field(default_factory=list)
    """Words like "total" that are ordinary labels in this table."""

    @property
    def width(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Rows:
    """Parsed rows. NaN in `values` marks a bad cell that the user asked to skip."""

    values: Floats
    """Shape (columns, rows)."""
    lines: range | list[int]
    """Where each row stands, for reporting a time that steps back."""
    times: Floats | None = None
    labels: list[str] | None = None

    @classmethod
    def join(cls, parts: list[Rows]) -> Rows:
        """Consecutive parts as one."""
        if len(parts) == 1:
            return parts[0]
        times = [part.times for part in parts if part.times is not None]
        labels = [label for part in parts for label in part.labels or ()]
        return cls(
            np.concatenate([part.values for part in parts], axis=1),
            [line for part in parts for line in part.lines] if times else range(0),
            np.concatenate(times) if times else None,
            None if parts[0].labels is None else labels,
        )

    @cached_property
    def groups(self) -> dict[str | None, slice | NDArray[np.intp]]:
        """Which rows belong to each label, in order of first appearance."""
        if self.labels is None:
            return {None: slice(None)}
        members: dict[str, list[int]] = {}
        for row, label in enumerate(self.labels):
            members.setdefault(label, []).append(row)
        return {label: np.array(rows, dtype=np.intp) for label, rows in members.items()}


def check_width(width: int) -> None:
    """Refuse an absurdly wide table before any work is spent on its cells."""
    if width > MAX_COLUMNS:
        raise InputError(
            f"a row has {width:,} columns, and the limit is {MAX_COLUMNS:,}; "
            "write one observation to a line"
        )
