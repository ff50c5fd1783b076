"""Compare a digital twin with the real system, across a restart, until the two part company.

Both are queues. The twin makes four waits for each real one, and is not told when the real server
wears. Run: python examples/digital_twin.py twin.png
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from prometheus_client import CollectorRegistry, generate_latest

import streamuq as uq
from streamuq.integrations.prometheus import Collector

JOBS_PER_HOUR, TWIN_RATE, WINDOW = 100, 4, 8000
RESTART_AT, WEAR_AT, END = 150, 240, 340  # Hours.


class Queue:
    """An M/M/1 queue in minutes, by Lindley's recursion."""

    def __init__(self, rng):
        self.rng, self.service, self.wait = rng, 0.27, 0.0

    def waits(self, count):
        gaps = self.rng.exponential(60 / JOBS_PER_HOUR, count)
        for change in self.rng.exponential(self.service, count) - gaps:
            self.wait = max(self.wait + change, 0.0)
            yield self.wait


def watch(monitor, hours):
    for hour in hours:
        if hour == WEAR_AT:
            plant.service *= 1.35
        monitor.target.update_many(twin.waits(TWIN_RATE * JOBS_PER_HOUR))
        for job, wait in enumerate(plant.waits(JOBS_PER_HOUR)):
            monitor.update(wait, t=hour + job / JOBS_PER_HOUR)
        if hour % 2:
            real = monitor.interval
            history.append((hour + 1, real, monitor.target.anytime_interval(real.level)))


def plot(path, alarm):
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    hours, *sides = zip(*history, strict=True)
    for label, intervals in zip(("real system", "twin"), sides, strict=True):
        estimate, low, high = np.array([(ci.estimate, *ci) for ci in intervals]).T
        [line] = axes.plot(hours, estimate, label=label)
        axes.fill_between(hours, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    marks = {"restart": RESTART_AT, "server wears": WEAR_AT, "alarm": alarm and alarm.time}
    for label, hour in marks.items():
        if hour:
            colour = "tab:red" if label == "alarm" else "dimgrey"
            axes.axvline(hour, color=colour, linestyle=":")
            top = axes.get_xaxis_transform()
            axes.text(hour - 2, 0.97, label, color=colour, ha="right", va="top", transform=top)
    axes.set(xlabel="hour", ylabel="mean wait (minutes)", xlim=(0, END), ylim=(0, None))
    axes.set_title(f"The last {WINDOW // JOBS_PER_HOUR} hours' mean wait, with anytime intervals")
    axes.legend(loc="upper left")
    figure.savefig(path, dpi=120)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("picture", type=Path, help="where to save the plot")
picture = parser.parse_args().picture

plant, twin = map(Queue, np.random.default_rng(0).spawn(2))
history = []
monitor = uq.Monitor(uq.Mean(window=WINDOW), uq.Mean(window=TWIN_RATE * WINDOW), level=0.99)
watch(monitor, range(RESTART_AT))

with tempfile.TemporaryDirectory() as folder:  # One file holds the monitor and both estimators.
    monitor.save(Path(folder, "twin.uq"))
    monitor = uq.load(Path(folder, "twin.uq"), callback=print)
print(f"restarted at hour {RESTART_AT}: {monitor.interval}")

collector = Collector({"real wait": monitor})  # collector.serve(9100) would serve it.
registry = CollectorRegistry()
registry.register(collector)
watch(monitor, range(RESTART_AT, END))

print("what Prometheus would scrape:")
for line in generate_latest(registry).decode().splitlines():
    if not line.startswith(("#", "streamuq_status")):
        print("   ", line)
plot(picture, monitor.alarm)
print(f"saved {picture}")
