"""The picture of a series, and of the changes that a detector found in it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from streamuq import (
    ChangeAlarm,
    ChangeDetector,
    _checks,
)
from streamuq.plots._arguments import (
    as_axes,
    as_places,
    expect,
    plain_text,
)
from streamuq.plots._marks import (
    SHADE,
    dated,
    finish,
    legend_entry,
    once,
)


def change(
    values: ArrayLike,
    alarms: ChangeDetector | ChangeAlarm | Iterable[ChangeAlarm] | None,
    x: ArrayLike | None = None,
    *,
    start: int | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A series, with the estimated onset of each change and the alarm that it raised.

    Args:
        values: What the detector was given, or a stretch of that.
        alarms: The detector, one of its alarms, or a list of them.
        x: Where to draw each value, such as its time; by default at its index.
        start: How many observations came before ``values``. By default none; but given the
            detector, ``values`` are taken to be the latest that it has.
        label, ax: A name for the legend, and where to draw.

    >>> import numpy as np, streamuq as uq
    >>> from matplotlib.figure import Figure
    >>> series = np.random.default_rng(0).normal(np.repeat([0, 2], [5000, 100]))
    >>> watch = uq.ChangeDetector()
    >>> watch.update_many(series)
    >>> ax = change(series[-500:], watch, ax=Figure().subplots())
    >>> ax.get_legend_handles_labels()[1]
    ['series', 'estimated onset', 'alarm: level above the usual']
    """
    series, caption = np.asarray(values), "series"
    if series.ndim != 1 or not len(series) or series.dtype.kind not in "fiub":
        raise ValueError("values must be a series of numbers, and not empty")
    if isinstance(alarms, ChangeDetector):
        start = max(alarms.n - len(series), 0) if start is None else start
        caption += "" if alarms.alarm else " (no alarm)" if alarms.ready else " (not yet watched)"
        alarms = alarms.alarm
    given: Any = alarms if np.iterable(alarms) else [] if alarms is None else [alarms]
    found = [expect("each alarm", each, ChangeAlarm, "a ChangeDetector") for each in given]
    first = _checks.count("start", start or 0, 0, "None or ")
    places = as_places(first + np.arange(len(series)) if x is None else x, len(series))
    if outside := [each.n for each in found if not first < each.n <= first + len(series)]:
        raise ValueError(
            f"an alarm came at observation {outside[0]:,}, but the values are {first + 1:,} to "
            f"{first + len(series):,}; give more of them, or start="
        )
    ax = as_axes(ax)
    ax.plot(places, series, linewidth=0.6, label=legend_entry(plain_text(label), caption))
    dated(ax, places)
    for alarm in found:
        onset, raised = places[max(alarm.onset - first, 0)], places[alarm.n - 1 - first]
        ax.axvspan(onset, raised, color="C3", alpha=SHADE / 2, linewidth=0)
        if alarm.onset >= first:
            ax.axvline(onset, color="C3", linestyle=":", label=once(ax, "estimated onset"))
        what = "stuck" if alarm.kind == "stuck" else f"{alarm.kind} {alarm.direction} the usual"
        ax.axvline(raised, color="C3", label=once(ax, f"alarm: {what}"))
    low, high = ax.dataLim.intervaly
    ax.update_datalim([(0, high + 0.3 * (high - low))], updatex=False)  # Room for the legend.
    ax.autoscale_view()
    return finish(ax, "observation" if x is None else "", "value", loc="upper left")
