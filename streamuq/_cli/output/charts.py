"""The report's pictures of an answer, of its alarms, and of a comparison."""

from __future__ import annotations

import math
from html import escape

import numpy as np

import streamuq as uq
from streamuq._cli.output.svg import Axis, Chart
from streamuq._cli.results import Answer, Contrast, Run
from streamuq._cli.trace import Trace
from streamuq._cli.watching import Alert
from streamuq._reading.messages import counted, printable

_MOST_RUNS = 6
_MOST_SPANS = 8
_LONGEST_LABEL = 52


def figures(answer: Answer, band: tuple[float, float] | None) -> str:
    runs = [run for run in answer.drawn_runs if run.trace.count][:_MOST_RUNS]
    alarms = [
        _left_band(alert, band) if band and isinstance(alert.alarm, uq.Alarm) else _change(alert)
        for alert in answer.alerts or ()
    ]
    return "".join([*alarms, _trace(answer, runs), _history(answer, runs), _errors(answer)])


def contrast_figures(contrast: Contrast) -> str:
    found = contrast.comparison
    own = [
        (name, each, "best" if name in found.best else "") for name, each in found.intervals.items()
    ]
    gaps = [
        (f"{a} \N{MINUS SIGN} {b}", gap, "" if 0 in gap else "best")
        for (a, b), gap in found.pairs().items()
    ]
    # Where not all fit, those that concern the best come first.
    own.sort(key=lambda row: len(own) > _MOST_SPANS and not row[2])
    return _spans("Each system", own, contrast.statistic, "Green ones may be the best.") + _spans(
        "Differences", gaps, "difference", "All hold at once; green ones exclude 0.", zero=True
    )


def _spans(
    title: str,
    rows: list[tuple[str, uq.Interval, str]],
    axis: str,
    caption: str,
    *,
    zero: bool = False,
) -> str:
    shown = [row for row in rows if math.isfinite(row[1].half_width)][:_MOST_SPANS]
    if not shown:
        return _figure(title, None, "There are too few observations to draw it.")
    ends = [end for _, interval, _ in shown for end in interval] + [0.0] * zero
    chart = Chart(
        Axis(min(ends), max(ends), margin=0.05), Axis(len(shown) * -1.0, 0), axis, y_labels=False
    )
    if zero:
        chart.moment(0, "estimate")
    for at, (name, interval, style) in enumerate(shown):
        label = printable(
            name if len(name) <= _LONGEST_LABEL else f"...{name[3 - _LONGEST_LABEL :]}"
        )
        chart.span(interval.low, interval.estimate, interval.high, -at - 0.7, label, style)
    return _figure(
        title,
        chart,
        caption + f" Showing {len(shown)} of {len(rows):,}." * (len(shown) < len(rows)),
    )


def _change(alert: Alert) -> str:
    """The series around the alarm, with some calm before the change to set it against."""
    start = max(alert.onset - max(2 * (alert.n - alert.onset), 300) - alert.first, 0)
    trace, first = Trace().extended(alert.picture[start:]), alert.first + start
    if not trace.count:
        return _figure("Alarm", None, "The values around it were not kept.")
    y = Axis(trace.bins[0].min(), trace.bins[2].max(), margin=0.04)
    chart = Chart(Axis(first, first + trace.count), y, "observation")
    middles = first + np.cumsum(trace.sizes) - trace.sizes / 2
    chart.box(alert.onset, alert.n, "changed")
    chart.band(middles, trace.bins[0], trace.bins[2], "band")
    chart.line(middles, trace.bins[1], "series")
    chart.moment(alert.n, "alarm")
    return _figure(
        "Alarm: a change",
        chart,
        "Shaded from the change's likely onset to the alarm, the upright line.",
    )


def _left_band(alert: Alert, band: tuple[float, float]) -> str:
    if not len(alert.picture):
        return _figure("Alarm", None, "The intervals before it were not kept.")
    counts, estimates, lows, highs = alert.picture.T
    limits, later = [end for end in band if math.isfinite(end)], len(counts) // 3
    y = Axis(min(lows[later:].min(), *limits), max(highs[later:].max(), *limits), margin=0.1)
    chart = Chart(Axis(counts[0], alert.n, margin=0.03), y, "observation")
    chart.band(counts, lows, highs, "band")
    chart.line(counts, estimates, "series")
    for limit in limits:
        chart.level(limit, "estimate")
    chart.moment(alert.n, "alarm")
    caption = "The interval that holds at all times, up to the alarm. Dashed lines are the limits."
    return _figure("Alarm: out of the band", chart, caption)


def _figure(title: str, chart: Chart | None, caption: str) -> str:
    picture = chart.svg(f"{title}. {caption}") if chart else ""
    return f"<figure><h3>{title}</h3>{picture}<figcaption>{escape(caption)}</figcaption></figure>"


def _trace(answer: Answer, runs: list[Run]) -> str:
    title = "Trace and warm-up cut"
    if not runs:
        return _figure(title, None, "There are no observations.")
    low = min(run.trace.bins[0].min() for run in runs)
    high = max(run.trace.bins[2].max() for run in runs)
    longest = max(run.trace.count for run in runs)
    chart = Chart(Axis(0, longest), Axis(low, high, margin=0.04), "observation")
    unused = runs[0].trace.count - runs[0].n
    if len(runs) == 1 and unused:
        chart.box(0, unused, "unused")
    for at, (trace, discarded, n, _) in enumerate(runs):
        middles = np.cumsum(trace.sizes) - trace.sizes / 2
        chart.band(middles, trace.bins[0], trace.bins[2], f"band run{at}")
        chart.line(middles, trace.bins[1], f"series run{at}")
        if discarded or n < trace.count:
            chart.moment(trace.count - n, "cut")
    if answer.interval.estimate is not None and answer.wanted.has_data_units:
        chart.level(answer.interval.estimate, "estimate")
    for alert in answer.alerts or ():
        chart.moment(alert.n, "alarm")
    caption = "Nothing was dropped as warm-up."
    if answer.discarded:
        caption = f"{counted(answer.discarded, 'observation')} dropped as warm-up."
    if any(run.n < run.trace.count for run in runs):
        caption += " The estimate uses what lies right of the red cut."
    if runs[0].trace.width > 1:
        caption += f" Mean and range of every {runs[0].trace.width:,} observations."
    if answer.runs and answer.runs > len(runs):
        caption += f" Showing {len(runs)} of {answer.runs:,} runs."
    return _figure(title, chart, caption)


def _history(answer: Answer, runs: list[Run]) -> str:
    title, final = "Interval as the run grows", answer.interval
    histories = [run.history for run in runs]
    if answer.runs is None and runs and math.isfinite(final.half_width):
        earlier = [row for row in histories[0] if row[0] < runs[0].trace.count]
        histories = [[*earlier, [runs[0].trace.count, final.estimate, final.low, final.high]]]
    tables = [np.array(history).T for history in histories if len(history) > 1]
    if not tables:
        return _figure(title, None, "There are too few observations to draw it.")
    # The first intervals can be huge; scaled to them, the later ones would be a line.
    later = np.concatenate([table[:, table.shape[1] // 3 :] for table in tables], axis=1)
    low, high = later[2].min(), later[3].max()
    for at, table in enumerate(tables):
        off_scale = np.flatnonzero((table[1] < low) | (table[1] > high))
        tables[at] = table[:, min(off_scale.max(initial=-1) + 1, table.shape[1] // 3) :]
    x = Axis(min(table[0, 0] for table in tables), later[0].max(), log=True)
    chart = Chart(x, Axis(low, high, margin=0.1), "observations read")
    for at, (counts, estimates, lows, highs) in enumerate(tables):
        chart.band(counts, lows, highs, f"band run{at}")
        chart.line(counts, estimates, f"series run{at}")
    if final.estimate is not None:
        chart.level(final.estimate, "estimate")
    if answer.runs is None:
        return _figure(title, chart, "The dashed line is the final estimate.")
    return _figure(title, chart, "Each run on its own; the dashed line is the pooled estimate.")


def _errors(answer: Answer) -> str:
    title, errors = (
        "Error distribution",
        np.empty(0) if answer.error is None else answer.error.samples,
    )
    if answer.error is None or len(errors) < 2 or not np.isfinite(errors).all():
        return _figure(title, None, "There are too few batches to draw it.")
    reach = float(np.abs(errors).max())
    if not reach:
        return _figure(title, None, "All batches agree, so there is no spread to draw.")
    bins = 2 * min(max(round(len(errors) ** (1 / 3)), 3), 20) + 1
    counts, edges = np.histogram(errors / reach, bins, (-1, 1))
    x, y = Axis(-reach, reach, margin=0.03), Axis(0, 1.05 * counts.max())
    chart = Chart(x, y, "estimate \N{MINUS SIGN} truth", y_labels=False)
    for count, left, right in zip(counts, edges[:-1], edges[1:], strict=True):
        chart.box(reach * left, reach * right, "bar", count)
    chart.moment(0, "estimate")
    caption = f"From {len(errors):,} batches; the standard deviation is {answer.error.std:.2g}."
    return _figure(title, chart, caption)
