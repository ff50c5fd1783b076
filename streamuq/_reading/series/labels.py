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
    repeating = [at for at in labels if _repeats(sample.cells[at])]
    varied = [at for at in repeating if sample.roles[at] not in ("run", "phase", "unit")]
    metric = _in_long_form(sample, values, labels, varied) if values else _by_scale(sample, varied)
    if metric:
        layout.measures = values or sample.measured
    elif metric := layout.metric or _places(sample):
        layout.measures = [at for at in sample.of_kind(Kind.NUMBER) if at > metric[0]]
    layout.metric = [*dict.fromkeys(metric + sample.named("unit", repeating))]


def _values(sample: Sample) -> list[int]:
    """The columns whose names do not say what they measure."""
    lone = sample.measured if len(sample.measured) == 1 and not sample.layout.header else []
    return sample.layout.measures or sample.named("value", sample.measured) or lone


def _in_long_form(
    sample: Sample, values: list[int], labels: list[int], varied: list[int]
) -> list[int]:
    names = sample.named("name", labels)
    if sample.layout.measures:  # Each row is a whole series, so its labels need not repeat.
        return [at for at in labels if at in names or len({*sample.cells[at]}) > 1]
    # Any label will do, unless there are other measurements that it might belong to.
    alone = varied if len(sample.measured) == len(values) else []
    return sample.named("metric", labels)[:1] or sample.named("name", varied) or alone or names


def _by_scale(sample: Sample, varied: list[int]) -> list[int]:
    """Under any names, one measurement whose labels put it on different scales is several."""
    for at in varied[:MOST_COMPARED] if len(sample.measured) == 1 else ():
        apart = at != sample.by and sample.explains(sample.cells, at, sample.measured, 0.95)
        if apart or sample.roles[at] == "metric":
            return [at]
    return []


def _places(sample: Sample) -> list[int]:
    """A first column that counts the rows of many short blocks numbers places, not steps."""
    cells, use = sample.cells[0], sample.roles[0]
    if not (period := _period(cells)) or sample.time == 0 or use not in (None, "place"):
        return []
    even = clocks.Steps().extended(sample.numbers(0, cells[:period])).are_even
    short = use == "place" or period**2 < len(cells)
    return [0] if even and short and sample.of_kind(Kind.NUMBER)[1:] else []


def find_suspects(sample: Sample) -> list[str]:
    """Warn of a label that seems to matter. One that has not varied yet is watched."""
    layout = sample.layout
    used = *layout.metric, sample.time, layout.phase
    unused = [at for at in range(layout.width) if at not in used][: 10 * MOST_COMPARED]
    steady = [(at, label(sample.cells[at][0])) for at in unused if _is_steady(sample, at)]
    layout.steady = steady[:MOST_COMPARED]
    metrics = [sample.cells[:, rows] for rows in groups(sample.cells, layout.metric)]
    for at in unused:
        if any(_matters(sample, cells, at) for cells in metrics[:MOST_COMPARED]):
            layout.suspect = at
            return [not_split(layout.names[at], at, distinct(sample.cells[at].tolist()))]
    return []


def _is_steady(sample: Sample, at: int) -> bool:
    is_label = sample.layout.kinds[at] == Kind.TEXT or sample.roles[at] in ("run", "metric")
    return is_label and len({*sample.cells[at]}) == 1


def _matters(sample: Sample, cells: np.ndarray, at: int) -> bool:
    """Whether a label sets apart runs, rows of one and the same time, or unlike rows."""
    layout, use = sample.layout, sample.roles[at]
    clock = layout.clock if sample.time is None else sample.time
    if use == "run":
        return _parts_runs(sample, cells, at, clock)
    if not _repeats(cells[at]) or at == clock or use == "calendar":
        return False
    cycles = layout.kinds[at] == Kind.NUMBER and 0 < 4 * _period(cells[at]) <= len(cells[at])
    if not cycles and layout.kinds[at] != Kind.TEXT:
        return use == "phase"
    if use in ("phase", "clock") or _parts_one_time(sample, cells, at, clock):
        return True
    return sample.explains(cells, at, layout.measures or sample.measured, 0.5)


def _parts_runs(sample: Sample, cells: np.ndarray, at: int, clock: int | None) -> bool:
    """Whether a run's number changes other than where the clock starts again."""
    changes = cells[at][1:] != cells[at][:-1]
    if Kind.LIST in (sample.layout.kinds[each] for each in sample.layout.measures):
        return bool(changes.any()) and clock not in sample.of_kind(Kind.LIST)
    if clock is not None and (changes == (np.diff(sample.numbers(clock, cells[clock])) < 0)).all():
        return False
    return _repeats(cells[at])


def _parts_one_time(sample: Sample, cells: np.ndarray, at: int, clock: int | None) -> bool:
    clock = next((x for x in (clock, 0) if x is not None and sample.tells_time(x)), None)
    if clock is None or not _repeats(cells[clock]):
        return False
    return len(groups(cells, [clock, at])) == len(cells[at])


def _repeats(cells: np.ndarray) -> bool:
    return 1 < len({*cells}) <= len(cells) / 2


def _period(cells: np.ndarray) -> int:
    """How many labels a column goes through, if it does so again and again, and else 0."""
    period = len({*cells})
    return period if _repeats(cells) and (cells[period:] == cells[:-period]).all() else 0
