"""What monitors make of a real sensor log: python -m benchmarks.sensor FILE

FILE is a CSV with the columns timestamp and value, as in the Numenta Anomaly Benchmark. The target
is the range of the middle half of the first fifth of the values.
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
from river import drift

import streamuq as uq
from benchmarks.study import header, percent, row


def watch(values, target, window):
    """The rows of the alarms, and the share of rows at which the monitor had a finite bound."""
    monitor, alarms, armed = uq.Monitor(uq.Mean(window=window), target, level=0.99), [], []
    for part in np.array_split(values, len(values) // 100):
        monitor.update_many(part)
        armed.append(np.isfinite(monitor.interval.half_width))
        if monitor.alarm:
            alarms.append(monitor.alarm.n)
            monitor.reset()
    return alarms, np.mean(armed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    values = pd.read_csv(parser.parse_args().file)["value"].to_numpy()
    whole = uq.Mean()
    whole.update_many(values)
    print(f"{whole.interval()}, ESS {whole.interval().ess:.0f}\n")
    target = tuple(np.quantile(values[: len(values) // 5], [0.25, 0.75]))
    header("detector", "alarms", "has a bound, % of rows")
    for window in 288, 2016, 5000, None:
        alarms, armed = watch(values, target, window)
        row(f"streamuq, `window={window}`", len(alarms), percent(armed))
    for detector in drift.ADWIN(), drift.PageHinkley():
        count = sum(detector.update(x) or detector.drift_detected for x in values.tolist())
        row(f"river {type(detector).__name__}", count, "")


if __name__ == "__main__":
    main()
