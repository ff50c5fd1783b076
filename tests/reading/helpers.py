"""Reading a file as the command would, without the statistics."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pytest

from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions
from streamuq._reading.reader import Reader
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


def read(folder: Path, content: str | bytes, **options) -> Table:
    path = folder / "log"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    warnings, series, times, counters = [], {}, {}, {}
    for pieces in Reader(Source(str(path)), ReadOptions(**options), warnings.append).to_the_end():
        for piece in pieces:
            key, counters[piece.name] = (piece.name, piece.group, piece.run), piece.counter
            if piece.forget:
                series.pop(key, None)
                times.pop(key, None)
            if len(piece.values):
                series.setdefault(key, []).extend(piece.values.tolist())
                times.setdefault(key, []).extend(
                    [] if piece.times is None else piece.times.tolist()
                )
    first = [time for key, each in times.items() if key[0] == min(times)[0] for time in each]
    return Table(series, first, [name for name in counters if counters[name]], "\n".join(warnings))


def refusal(folder: Path, content: str | bytes, **options) -> str:
    """The message with which the content is refused, without the file's name in front."""
    with pytest.raises(InputError) as caught:
        read(folder, content, **options)
    name, _, message = str(caught.value).partition(": ")
    assert name == str(folder / "log")
    return message
