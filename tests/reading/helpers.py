"""Reading a file as the command would, without the statistics."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pytest

from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions
from streamuq._reading.reader import Reader
from streamuq._reading.series.gather import Gathered
from streamuq._reading.source import Source


@dataclass
class Table:
    series: dict[tuple[str, str | None, int], list[float]]
    """By name, group and run."""
    times: list[float]
    """Of the first column, series after series."""
    counters: list[str]
    warnings: str

    @property
    def columns(self) -> dict[str, list[float]]:
        """The series by name, of a table that has one run."""
        assert len({key[1:] for key in self.series}) <= 1, [*self.series]
        return {key[0]: values for key, values in self.series.items()}

    def runs(self, name: str) -> list[list[float]]:
        return [values for key, values in self.series.items() if key[0] == name]


class Kept:
    count = 0

    def __init__(self):
        self.values, self.times = [], []

    def feed(self, piece):
        self.values += piece.values.tolist()
        self.times += [] if piece.times is None else piece.times.tolist()


def read(folder: Path, content: str | bytes, **options) -> Table:
    path = folder / "log"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    warnings, found = [], Gathered(lambda key, lost: Kept())
    for piece in Reader(Source(str(path)), ReadOptions(**options), warnings.append).to_the_end():
        found.add(piece)
    kept = {(key.column, key.group, key.run): each for key, each in found.series.items()}
    series = {key: each.values for key, each in kept.items()}
    times = [time for key, each in kept.items() if key[0] == min(kept)[0] for time in each.times]
    return Table(series, times, sorted(name for _, name in found.counters), "\n".join(warnings))


def refusal(folder: Path, content: str | bytes, **options) -> str:
    """The message with which the content is refused, without the file's name in front."""
    with pytest.raises(InputError) as caught:
        read(folder, content, **options)
    name, _, message = str(caught.value).partition(": ")
    assert name == str(folder / "log")
    return message
