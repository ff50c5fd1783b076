"""What the shapes have in common."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from streamuq._reading.model import MAX_COLUMNS, SPACES, Line, ReadOptions
from streamuq._reading.text.lines import Rewriter

LONG = 20
"""So many numbers in a line may be a series."""


class Found(NamedTuple):
    """The first line of the rows, the names of the columns, and the shape's arguments."""

    start: int
    names: list[str]
    arguments: list[Any]
    """JSON values, for a checkpoint to keep."""
    place: int | None = None
    """The column that says which of a step's rows each row is."""


class Shape(Rewriter):
    """Makes a row of each observation, with tabs between its cells."""

    find: Callable[[Sequence[Line], ReadOptions], Found | None]
    """Look for the shape in the first lines."""


def cut(text: str, delimiter: str) -> list[str]:
    """What is past the limit of columns stays in one cell, for the parser to refuse."""
    if delimiter == SPACES:
        return text.split(None, MAX_COLUMNS)
    cells = text.replace('"', "").rstrip(f"{delimiter} ").split(delimiter, MAX_COLUMNS)
    return [*map(str.strip, cells)]
