"""How far SimPy runs between looks at a rule, set with ``python -m benchmarks.simpy_overhead``."""

LONGEST_STRIDE = 1024  # In events.
OVERRUN = 1 / 16  # The longest stride, as a share of the events so far.
