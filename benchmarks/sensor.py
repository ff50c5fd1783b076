"""What detectors make of real series with labelled anomalies: python -m benchmarks.sensor FOLDER

FOLDER holds CSV files with the columns timestamp and value, and windows.json, which gives each
file's anomalies as pairs of timestamps. That is the layout of the Numenta Anomaly Benchmark
(https://github.com/numenta/NAB, MIT licence), whose data and labels are Numenta's; its
labels/combined_windows.json will do for windows.json. Every detector is reset after an alarm.
"""

from __future__ import annotations

import argparse
import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from river import drift

import streamuq as uq
from benchmarks.study import header, row

PROBATION = 0.15  # The share of each series that the benchmark gives a detector to learn from.
STARTS = range(0, 400, 50)  # So few windows are partly found by luck, which later starts show.


def _alarms(detector, values):
    for index, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.alarm:
            detector.reset()
            yield index


def _detector(every, told, values, period):
    learn = max(int(PROBATION * len(values)), 2 * (period or 0)) if told else "auto"
    return _alarms(uq.ChangeDetector(learn, every, period if told else None), values)


def _monitor(window, values, period):
    """The target is the middle half of the values of the probation."""
    target = tuple(np.quantile(values[: int(PROBATION * len(values))], [0.25, 0.75]))
    return _alarms(uq.Monitor(uq.Mean(window=window), target, level=0.99), values)


def _river(make, values, period):
    detector = make()
    return (
        i for i, x in enumerate(values.tolist()) if detector.update(x) or detector.drift_detected
    )


DETECTORS = {
    "`ChangeDetector()`": partial(_detector, 500_000, False),
    **{
        f"with `false_alarm_every={every:_}`": partial(_detector, every, False)
        for every in (50_000, 5000)
    },
    **{
        f"with `learn`, `period`, `false_alarm_every={every:_}`": partial(_detector, every, True)
        for every in (500_000, 5000)
    },
    **{f"`Monitor`, `window={window}`": partial(_monitor, window) for window in (288, 2016)},
    "ADWIN": partial(_river, drift.ADWIN),
    "PageHinkley": partial(_river, drift.PageHinkley),
}


def _score(alarms, times, windows):
    """How many windows hold an alarm, and how many alarms lie outside them all."""
    inside = np.zeros((len(windows), len(alarms)), bool)
    for hits, (start, end) in zip(inside, windows, strict=True):
        hits[:] = times.iloc[alarms].between(start, end)
    return np.array([inside.any(axis=1).sum(), (~inside.any(axis=0)).sum()])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--period",
        nargs=2,
        action="append",
        default=[],
        metavar=("PART", "ROWS"),
        help="files with PART in their name have a cycle of ROWS rows",
    )
    options = parser.parse_args()
    labels = json.loads((options.folder / "windows.json").read_text("utf-8"))
    warnings.simplefilter("ignore", UserWarning)
    totals, rows = {label: np.zeros((len(STARTS), 2), int) for label in DETECTORS}, 0
    for name, windows in labels.items():
        table = pd.read_csv(options.folder / name, parse_dates=["timestamp"])
        period = next((int(length) for part, length in options.period if part in name), None)
        rows += len(table)
        for label, run in DETECTORS.items():
            for total, start in zip(totals[label], STARTS, strict=True):
                alarms = list(run(table["value"].to_numpy(float)[start:], period))
                total += _score(alarms, table["timestamp"][start:], windows)
    print(f"{len(labels)} series, {rows:,} rows\n")
    found = f"windows found, of {sum(map(len, labels.values()))}"
    header("detector", found, "alarms outside", f"means over {len(STARTS)} starts")
    for label, total in totals.items():
        row(label, *total[0], "{:.1f}; {:.0f}".format(*total.mean(axis=0)))


if __name__ == "__main__":
    main()
