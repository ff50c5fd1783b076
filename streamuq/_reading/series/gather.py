"""From pieces to series, for whoever keeps something of each: estimators, or just counts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

from streamuq._reading.model import Piece


class Key(NamedTuple):
    """Which input, which --by group, which column, and which run that the reader found."""

    file: int
    group: str | None
    column: str
    run: int = 1


class Keeper(Protocol):
    count: int
    """The values that it has been given."""

    def feed(self, piece: Piece) -> None: ...


_Keeper = TypeVar("_Keeper", bound=Keeper)


class Gathered(Generic[_Keeper]):
    """A keeper for each series. `new` makes one, given how many marked rows of warm-up it lost."""

    def __init__(self, new: Callable[[Key, int], _Keeper]) -> None:
        self._new = new
        self.series: dict[Key, _Keeper] = {}
        self.counters: set[tuple[int, str]] = set()
        """The files and names of the columns that are step counters or clocks."""

    def add(self, piece: Piece, file: int = 0) -> None:
        key = Key(file, piece.group, piece.name, piece.run)
        void = self.series.pop(key, None) if piece.forget else None
        if len(piece.values):
            if key not in self.series:
                self.series[key] = self._new(key, void.count if void else 0)
            self.series[key].feed(piece)
            (self.counters.add if piece.counter else self.counters.discard)((file, piece.name))

    def is_counter(self, key: Key) -> bool:
        return (key.file, key.column) in self.counters

    def place(self, key: Key) -> str | None:
        """Its group, and its run if there are several, as in "north, run 2"."""
        several = key.run > 1 or key._replace(run=2) in self.series
        parts = [key.group, f"run {key.run}" if several else None]
        return ", ".join(part for part in parts if part is not None) or key.group
