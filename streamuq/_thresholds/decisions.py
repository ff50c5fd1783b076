"""Differences and the choice of the best, set with ``python -m benchmarks.decisions``."""

CANCELLED = 1e-11  # A difference that varies by less, beside its two terms, varies by rounding.
SLOPE_REACH = 0.25  # A quantile's slope is read over this much of its tail's share, to either side.
SLOPE_MARGIN = 1.1  # On the standard error that rests on those slopes, which are noisy.
