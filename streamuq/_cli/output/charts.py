"""The report's three pictures of an answer."""

from __future__ import annotations

import math
from html import escape

import numpy as np

from streamuq._cli.output.svg import Axis, Chart
from streamuq._cli.results import Answer, Run
from streamuq._reading.messages import counted

_MOST_RUNS = 6


def figures(answer: Answer) -> str:
    runs = [run for run in answer.drawn_runs if run.trace.count][:_MOST_RUNS]
    return _trace(answer, runs) + _history(answer, runs) + _errors(answer)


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
    if answer.interval.estimate is not None:
        chart.level(answer.interval.estimate, "estimate")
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
    title, errors = "Error distribution", answer.errors
    if errors is None or len(errors) < 2 or not np.isfinite(errors).all():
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
    spread = reach * float(np.std(errors / reach))
    caption = f"From {len(errors):,} batches; the standard deviation is {spread:.2g}."
    return _figure(title, chart, caption)
