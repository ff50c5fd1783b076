"""An interval on the error of an online river model, and an alarm when that error changes.

Successive errors are correlated here, as they usually are on a stream, so the textbook interval
is too narrow. Run: python examples/river_model_error.py
"""

import math
import random

from river import linear_model, optim, stats

import streamuq as uq
from streamuq.integrations.river import DriftDetector, Statistic

TRAINED_AT, FAULT_AT = 1000, 20_000


def readings(count, rng):
    """A linear response, plus a slow disturbance that the model cannot see and that later grows."""
    disturbance = 0.0
    for step in range(count):
        disturbance = 0.9 * disturbance + rng.gauss(0, 0.3 if step < FAULT_AT else 0.6)
        x = {"load": rng.gauss(0, 1), "speed": rng.gauss(0, 1)}
        yield x, 3 * x["load"] - 2 * x["speed"] + disturbance


model = linear_model.LinearRegression(optim.SGD(0.005), intercept_lr=0.001)
mae, spread = Statistic(uq.Mean(), method="auto"), stats.Var()
detector = DriftDetector()

drifts = []
for step, (x, y) in enumerate(readings(FAULT_AT + 2000, random.Random(0))):
    error = abs(y - model.predict_one(x))
    model.learn_one(x, y)
    if step < TRAINED_AT:
        continue
    if step < FAULT_AT:
        mae.update(error)
        spread.update(error)
    detector.update(error)
    if detector.drift_detected:
        drifts.append((step, detector.alarm))

interval = mae.interval()
textbook = 1.96 * math.sqrt(spread.get() / interval.n)
print(f"mean absolute error before the fault: {interval}")
print(f"half-width {interval.half_width:.4f}; assuming independence would give {textbook:.4f}")
print(f"the {interval.n:,} errors are worth {interval.ess:,.0f} independent ones")
print(f"the disturbance doubles at step {FAULT_AT:,}")
for step, alarm in drifts:
    print(f"at step {step:,} the error's {alarm.kind} is {alarm.direction} the usual")
