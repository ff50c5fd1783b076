"""Stopping rules, set with ``python -m benchmarks.stopping``."""

MIN_ESS, MIN_N = 400, 4096  # The defaults of every rule.
MIN_ESS_AUTO = 200  # Its interval already allows for an uncertain width, and for skew.
FIRST_RUNS = 4  # ``replicate`` first looks at this many runs.
LEAST_GROWTH, MOST_GROWTH = 1.05, 2.0  # From one look to the next.
LEAST_LONG_GROWTH = 1.02  # From MIN_N observations on, where a look costs little beside them.
SHORTER = 4  # A rule also judges the interval from batches this many times shorter.
# That interval is widened by this many times the estimate's skewness at the earliest stop allowed,
# and by less as the run grows, by this power of its length.
SKEW_MARGIN, FADING = 3.0, 1.5
POOLED = 1.05  # No batch outgrows a run, so a pool's two intervals are alike, and guard less.
IDLE_WINDOWS = 8  # After this many windows that were too short for the precision, a rule warns.
DOUBTFUL_GROWTH = 1.25  # The least that a run is expected to need while its status is not ok.
