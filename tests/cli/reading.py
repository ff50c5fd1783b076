"""Reading a file as the command would, without the statistics."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from streamuq._reading.messages import InputError
from streamuq._reading.model import ReadOptions, Rows
from streamuq._reading.reader import Reader
from streamuq._reading.source import Source


@dataclass
class Table:
    columns: dict[str, list[float]]
    times: list[float] | None
    labels: list[str] | None
    warnings: str


def read(folder: Path, content: str | bytes, **options) -> Table:
    path = folder / "log"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    warnings: list[str] = []
    reader = Reader(Source(str(path)), ReadOptions(**options), warnings.append)
    parts = [part for part in [*reader.rows(), *reader.last_rows()] if part]
    reader.close()
    rows = Rows.join(parts or [Rows(np.empty((len(reader.columns), 0)), [])])
    times = None if rows.times is None else rows.times.tolist()
    columns = dict(zip(reader.columns, rows.values.tolist(), strict=True))
    return Table(columns, times, rows.labels, "\n".join(warnings))


def refusal(folder: Path, content: str | bytes, **options) -> str:
    """The message with which the content is refused, without the file's name in front."""
    with pytest.raises(InputError) as caught:
        read(folder, content, **options)
    name, _, message = str(caught.value).partition(": ")
    assert name == str(folder / "log")
    return message
