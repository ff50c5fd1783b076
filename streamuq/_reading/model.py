"""The records that pass between the stages of reading, and the limits that bound them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.messages import InputError

BLOCK_BYTES = 2 << 20
MAX_LINE_BYTES = 16 << 20
MAX_COLUMNS = 100_000
MAX_RUNS = 10_000
MAX_EXPANDED_BYTES = 512 << 20
"""For a compressed part of a file that can only be unpacked whole."""
PLAUSIBLE_RATIO = 100
"""Real data seldom compress better than this."""
SAMPLE_ROWS = 1000
SUMMARY_LINES = 8
"""How near the end a spreadsheet puts its totals."""

SPACES = " "
"""As a delimiter: any run of spaces and tabs."""
NO_VALUES = "passed over {} without the values being read"
APART = "\x1f"
"""Stands between the group and the metric in a row's label."""

Floats = NDArray[np.float64]
Column = NDArray[Any] | list[str]
"""Cells as text, or as an array of numbers, dates or durations."""
Columns = dict[int, Column]
"""By position, from 0."""
Line = tuple[int, str]
"""A line's number, from 1 as an editor counts, and its text."""


class Kind(StrEnum):
    """What a cell holds, or what most cells of a column do."""

    NUMBER = "number"
    QUANTITY = "quantity"
    LIST = "list"
    TIME = "time"
    FLAG = "flag"
    TEXT = "text"
    MISSING = "missing"
    EMPTY = "empty"


NUMERIC = Kind.NUMBER, Kind.QUANTITY, Kind.LIST


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about the input. None means: work it out."""

    columns: tuple[str, ...] = ()
    time: str | None = None
    by: str | None = None
    skip_missing: bool = False
    join: bool = False
    """Whether to keep together the runs and metrics that the reader would set apart."""
    sheet: str | None = None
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
    bare_labels: bool = False
    """Whether rows start with a label and have no colon, so that "Accepted: 0.43" is none."""
    tags: list[str] = field(default_factory=list)
    """The few words that rows start with, if they do. Other words start messages."""
    joins_words: bool = False
    """Whether a vector in brackets, or a number and its unit, make one cell."""
    ragged: bool = False
    """Whether so many rows differ in length that skipping them would bias the answer."""
    shape: list[Any] = field(default_factory=list)
    """The name and arguments of what rewrites lines to make rows, if any; see `text.shapes`."""
    units: dict[str, str] = field(default_factory=dict)
    """By name, for a column whose cells carry a unit."""
    parts: dict[str, list[str]] = field(default_factory=dict)
    """By name, for a column of vectors: what its components are called."""
    measures: list[int] = field(default_factory=list)
    """The columns to read if the user names none, where that is not every numeric one."""
    metric: list[int] = field(default_factory=list)
    """The columns that say what a row's values measure."""
    clock: int | None = None
    """The column that starts again with each run."""
    stamp: list[int] = field(default_factory=list)
    """A column of dates and one of times of day, which together are the user's time column."""
    day_first: bool | None = None
    suspect: int | None = None
    """A label that does not split the rows, though it seems to matter."""
    steady: list[tuple[int, str]] = field(default_factory=list)
    """The labels that do not vary in the first rows, each with its one cell."""
    title: int | None = None
    """Where rows are not lines of a table: the column in which a row of totals would say so."""
    phase: int | None = None
    """A column that says of each row whether it is warm-up."""

    @property
    def width(self) -> int:
        return len(self.names)


Finding = tuple[Layout, Sequence[Sequence[str]], list[str]]
"""What a format makes of its first rows: a layout, their cells by column, and warnings."""


@dataclass
class Track:
    """How far the rows of one label have come."""

    run: int = 0
    rows: int = 0
    line: int = 0
    """Where the run began."""
    first: float | None = None
    last: float | None = None
    streak: int = 0
    """The run's first and latest time, and for how many rows its clock has not stepped back."""
    due: str = "run"
    due_line: int = 0
    """A mark that takes effect at the next row, and where it stands."""


@dataclass
class State:
    """What a reader carries from block to block."""

    tallies: dict[str, list[int | str]] = field(default_factory=dict)
    """For each kind of thing passed over: how many, and the first of them."""
    marks: list[tuple[int, str]] = field(default_factory=list)
    """The lines in this block that say something about the rows; see `series.runs`."""
    rows: int = 0
    """Of the table, where a row with a series in its cells is one."""
    last_row: int = 0
    last_message: int = 0
    last_comment: int = 0
    strays: int = 0
    """Lines of numbers that were passed over as part of a message."""
    open_line: int = 0
    open_text: str = ""
    """A row whose quoted cell goes on in the next line."""
    heading_line: int = 0
    heading_text: str = ""
    """Words that are a footer if nothing follows, and another table's header if rows do."""
    total_line: int = 0
    total_text: str = ""
    """A label like "Total", whose row sums up the others if it is one of the last."""
    warming: bool = True
    """What the latest row said in the column of phases."""
    wordy: list[int] = field(default_factory=list)
    """Columns that nobody chose and that turned to text."""
    varied: dict[str, str] = field(default_factory=dict)
    """By name, the warning for each steady label that has varied since."""
    time_style: str | None = None
    calendar: dict[str, Any] = field(default_factory=dict)
    """What the times so far have settled; see `cells.times`."""
    tracks: dict[str, Track] = field(default_factory=dict)
    """By label."""
    steps: dict[str, list[float]] = field(default_factory=dict)
    """By name, for a column that may be a counter; see `cells.clocks`."""

    def note_total(self, line: int, word: str) -> None:
        if word and not 0 < self.total_line > line - SUMMARY_LINES:
            self.total_line, self.total_text = line, word

    def tally(self, what: str, first: str) -> None:
        """Count an event for one warning at the end. `what` has {} where "3 lines" goes."""
        entry = self.tallies.setdefault(what, [0, first])
        entry[0] = int(entry[0]) + 1


@dataclass(frozen=True)
class Bookmark:
    """The lines (or array rows) that have been counted, their checksum, and the reader's state.

    Lines rather than a byte offset, since compressed files and pipes cannot seek. Passing over
    them again costs a checksum, which is many times faster than parsing.
    """

    end: int
    """The first line not yet counted."""
    checksum: int
    layout: Layout | None
    """None while more rows could still change it. Resuming then reads all rows afresh."""
    state: State
    first_format: bool = False
    """Whether the layout is from format 1, which has nothing to tell runs or metrics apart by."""

    def to_tree(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> Bookmark:
        state = {"tracks": {}} | (tree.get("state") or tree["memory"])  # which is format 1's key
        # Of a track, format 1 has only the latest time.
        latest = state.pop("latest_times", {})
        tracks = {key: Track(run=1, last=time, due="") for key, time in latest.items()}
        state["tracks"] = tracks | {key: Track(**each) for key, each in state["tracks"].items()}
        layout = tree["layout"] and Layout(**tree["layout"])
        return cls(tree["end"], tree["checksum"], layout, State(**state), "memory" in tree)


class Batch(NamedTuple):
    """Rows as every format hands them over: their lines, and the cells that the plan wants."""

    lines: Sequence[int]
    columns: Columns
    times: Floats | None = None
    """Stands in for a clock that is only watched. A watched label may have just a few cells."""


class Rows(NamedTuple):
    """Rows as numbers. NaN in `values` marks a bad cell that the user asked to skip."""

    values: Floats
    """Shape (columns, rows)."""
    lines: NDArray[np.int64]
    times: Floats | None
    """Of the user's time column, or else of the table's clock."""
    labels: NDArray[np.object_] | None

    def take(self, rows: Any) -> Rows:
        return Rows._make(None if each is None else each[..., rows] for each in self)

    @classmethod
    def join(cls, parts: Sequence[Rows]) -> Rows:
        """Consecutive parts as one."""
        return cls._make(
            each[0] if each[0] is None or len(each) == 1 else np.concatenate(each, axis=-1)
            for each in zip(*parts, strict=True)
        )


class Piece(NamedTuple):
    """The next values of one series, which its name, group and run identify."""

    name: str
    values: Floats
    """NaN marks a bad cell that the user asked to skip."""
    times: Floats | None
    group: str | None
    run: int
    """Counted from 1 within the group."""
    counter: bool
    """Whether the column is, so far, a step counter or a clock."""
    forget: bool = False
    """Whether the series' earlier values are void: they were warm-up, or it turned to text."""


def check_width(width: int) -> None:
    """Refuse an absurdly wide table before any work is spent on its cells."""
    if width > MAX_COLUMNS:
        raise InputError(
            f"a row has {width:,} columns, and the limit is {MAX_COLUMNS:,}; "
            "write one observation to a line"
        )


def check_expansion(size: int, limit: int = MAX_EXPANDED_BYTES, part: str = "part") -> None:
    """Refuse by the size that a file declares, before anything is unpacked."""
    if size > limit:
        mebibytes = max(size >> 20, (limit >> 20) + 1)
        raise InputError(
            f"a {part} of it expands to {mebibytes:,} MiB, and the limit is {limit >> 20} MiB"
        )
