"""Watch a cold store against its digital twin, across a restart, until a slow fault shows.

The twin predicts the store's temperature from the weather. It knows nothing of the doors, which
open in working hours, so even real minus predicted has a daily cycle. Nor is it told when the
cooler begins to foul. Run: python examples/digital_twin.py twin.png
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from prometheus_client import CollectorRegistry, generate_latest

import streamuq as uq
from streamuq import plots
from streamuq.integrations.prometheus import Collector

DAY = 288  # Readings, five minutes apart.
RESTART_AT, FOULING_AT, END = 35, 45, 60  # Days.
FOULING = 0.005  # The share of its power that the cooler loses each day.


def step(inside, outside, cooling=1.0, heat=0.0):
    """The temperature five minutes on. The store and its twin share this law."""
    return inside + 0.02 * (outside - inside) - cooling * (0.2 + 0.05 * (inside - 4)) + heat


def readings(rng):
    """The day, and the measured and the predicted temperature."""
    real, twin, weather = 4.0, 4.0, 0.0
    for day in np.arange(END * DAY) / DAY:
        weather = 0.999 * weather + rng.normal(0, 0.1)
        outside = 14 + weather - 5 * np.cos(2 * np.pi * (day - 0.1))
        doors = rng.exponential(0.15) if 8 <= day % 1 * 24 < 18 and rng.random() < 0.3 else 0.0
        real = step(real, outside, 1 - FOULING * max(day - FOULING_AT, 0), doors)
        twin = step(twin, outside)
        yield day, real + rng.normal(0, 0.1), twin


def feed(watch, rows):
    for day, real, predicted in rows:
        watch.update(real - predicted, t=day)


def plot(path, rows, watch):
    days, real, predicted = rows.T
    figure = Figure(figsize=(9, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    top.plot(days, real, linewidth=0.6, label="cold store")
    top.plot(days, predicted, linewidth=0.8, label="twin")
    top.set(ylabel="temperature (°C)")
    top.legend(loc="upper left")
    bottom.axvline(FOULING_AT, color="dimgrey", linestyle="--", label="fouling begins")
    plots.change(real - predicted, watch, days, ax=bottom)
    bottom.set(xlabel="day", ylabel="real minus predicted (°C)")
    figure.savefig(path, dpi=120)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("picture", type=Path, help="where to save the plot")
picture = parser.parse_args().picture

rows = np.array(list(readings(np.random.default_rng(0))))
watch = uq.ChangeDetector(learn=28 * DAY, period=DAY)
feed(watch, rows[: RESTART_AT * DAY])

with tempfile.TemporaryDirectory() as folder:
    watch.save(Path(folder, "twin.suq"))
    watch = uq.load(Path(folder, "twin.suq"), callback=print)
print(f"restarted on day {RESTART_AT}: {watch}")

collector = Collector({"cold store": watch})  # collector.serve(9100) would serve it.
registry = CollectorRegistry()
registry.register(collector)
feed(watch, rows[RESTART_AT * DAY :])
if alarm := watch.alarm:
    print(f"by then the cooler had lost {FOULING * (alarm.time - FOULING_AT):.1%} of its power")

print("what Prometheus would scrape:")
for line in generate_latest(registry).decode().splitlines():
    if not line.startswith(("#", "streamuq_status")):
        print("   ", line)
plot(picture, rows[RESTART_AT * DAY :], watch)
print(f"saved {picture}")
