"""The labels that split rows into metrics, and those that do not but perhaps should."""

from __future__ import annotations

import numpy as np

from streamuq._reading.cells import clocks
from streamuq._reading.cells.kinds import distinct, label
from streamuq._reading.messages import not_split
from streamuq._reading.model import Kind
from streamuq._reading.series.sample import MOST_COMPARED, Sample, groups


def find_metric(sample: Sample) -> None:
    """In long form and in blocks, labels say what each row's value measures."""
    layout, values = sample.layout, _values(sample)
    sample.cells = sample.rows_with(values)
    labels = [at for at in sample.of_kind(Kind.TEXT) if all(sample.cells[at])]
    if layout.measures:  # Each row is a whole series, so its labels need not repeat.
        metric = [x for x in labels if sample.roles[x] == "name" or len({*sample.cells[x]}) > 1]
    else:
        metric = _in_long_form(sample, values, labels)
    if metric:
        layout.measures = values or sample.measured
    elif metric := layout.metric or _places(sample):
        layout.measures = [at for at in sample.of_kind(Kind.NUMBER) if at > metric[0]]
    units = [at for at in sample.named("unit", labels) if _repeats(sample.cells[at])]
    layout.metric = [*dict.fromkeys(metric + units)]


def _values(sample: Sample) -> list[int]:
    """The columns whose names do not say what they measure."""
    lone = sample.measured if len(sample.measured) == 1 and not sample.layout.header else []
    return sample.layout.measures or sample.named("value", sample.measured) or lone


def _in_long_form(sample: Sample, values: list[int], labels: list[int]) -> list[int]:
    """A label's name may say that it names metrics. If not, its rows must show it."""
    alone = len(sample.measured) == max(len(values), 1)
    varied = [at for at in labels[:MOST_COMPARED] if _repeats(sample.cells[at])]
    # In a sorted file, the second metric may lie past the first rows.
    steady = [at for at in labels if values and alone and len({*sample.cells[at]}) == 1]
    if named := sample.named("metric", varied + steady)[: bool(values or alone)]:
        return named
    if values and (named := sample.named("name", varied)):
        return named
    shown = [at for at in varied if alone and _shows_metrics(sample, at, varied, bool(values))]
    return shown or sample.named("name", steady)


def _shows_metrics(sample: Sample, at: int, labels: list[int], unnamed: bool) -> bool:
    """Metrics come in step, or differ in size. Under a column with a name, they must do both."""
    cells = sample.cells
    if sample.roles[at] in ("run", "phase", "unit"):
        return False
    if unnamed:
        return _share_times(sample, cells, labels) or _are_unlike(sample, cells, at, 0.5)
    in_step = _period(cells[at]) > 0 or _share_times(sample, cells, [at])
    return in_step and _are_unlike(sample, cells, at, 0.95)


def _places(sample: Sample) -> list[int]:
    """A first column that counts the rows of many short blocks numbers places, not steps."""
    cells, use, unnamed = sample.cells[0], sample.roles[0], sample.layout.names[0] == "1"
    if not (period := _period(cells)) or sample.time == 0 or not (use == "place" or unnamed):
        return []
    even = clocks.Steps().extended(sample.numbers(0, cells[:period])).are_even
    short = use == "place" or period**2 < len(cells)
    return [0] if even and short and sample.of_kind(Kind.NUMBER)[1:] else []


def find_suspects(sample: Sample) -> list[str]:
    """Warn of the finest label that seems to matter. One that has not varied yet is watched."""
    layout, labels = sample.layout, sample.splitters
    used = *labels, sample.time, layout.phase
    unused = [at for at in range(layout.width) if at not in used][: 10 * MOST_COMPARED]
    steady = [(at, label(sample.cells[at][0])) for at in unused if _is_steady(sample, at)]
    layout.steady = steady[:MOST_COMPARED] if sample.by is None else []
    series = [sample.cells[:, rows] for rows in groups(sample.cells, labels)[:MOST_COMPARED]]
    for at in sorted(unused, key=lambda at: -len({*sample.cells[at]})):
        if any(_matters(sample, cells, at) for cells in series):
            layout.suspect = at
            return [not_split(layout.names[at], at, distinct(sample.cells[at].tolist()))]
    return []


def _is_steady(sample: Sample, at: int) -> bool:
    is_label = sample.layout.kinds[at] == Kind.TEXT or sample.roles[at] in ("run", "metric")
    return is_label and len({*sample.cells[at]}) == 1


def _matters(sample: Sample, cells: np.ndarray, at: int) -> bool:
    """Whether a label sets apart runs, rows of one and the same time, or unlike rows."""
    kind, use = sample.layout.kinds[at], sample.roles[at]
    if use == "run":
        return _parts_runs(sample, cells, at)
    if not _repeats(cells[at]) or at == sample.layout.clock or use == "calendar":
        return False
    cycles = kind == Kind.NUMBER and 0 < 4 * _period(cells[at]) <= len(cells[at])
    if not cycles and kind != Kind.TEXT:
        return use == "phase"
    if use == "clock":  # Steps may come round with each day or epoch, but an index numbers things.
        return "index" in sample.layout.names[at].lower()
    if use == "phase" or _share_times(sample, cells, [at]):
        return True
    return _are_unlike(sample, cells, at, 0 if _values(sample) else 0.5)


def _parts_runs(sample: Sample, cells: np.ndarray, at: int) -> bool:
    """Whether a run's number changes other than where the clock starts again."""
    clock = sample.layout.clock if sample.time is None else sample.time
    changes = cells[at][1:] != cells[at][:-1]
    if Kind.LIST in (sample.layout.kinds[each] for each in sample.layout.measures):
        return bool(changes.any()) and clock not in sample.of_kind(Kind.LIST)
    if clock is not None and (changes == (np.diff(sample.numbers(clock, cells[clock])) < 0)).all():
        return False
    return _repeats(cells[at])


def _share_times(sample: Sample, cells: np.ndarray, labels: list[int]) -> bool:
    """Whether rows have the same time, and these labels tell them apart."""
    times = (at for at in sample.timed if _repeats(cells[at]))
    return any(len(groups(cells, [at, *labels])) == cells.shape[1] for at in times)


def _are_unlike(sample: Sample, cells: np.ndarray, at: int, share: float) -> bool:
    """In time, an event or a state goes with the level of one quantity, and so shows nothing."""
    if sample.time is not None and sample.roles[at] in ("state", "count"):
        return False
    return sample.explains(cells, at, sample.layout.measures or sample.measured, share)


def _repeats(cells: np.ndarray) -> bool:
    return 1 < len({*cells}) <= len(cells) / 2


def _period(cells: np.ndarray) -> int:
    """How many labels a column goes through, if it does so again and again, and else 0."""
    period = len({*cells})
    return period if _repeats(cells) and (cells[period:] == cells[:-period]).all() else 0
