"""Constants of the long-run variance and of ``method="auto"``.

Set by ``python -m benchmarks.coverage --only auto`` on the processes that are not held out, for
the best coverage that keeps the median width within 5% of the ideal on long runs.
"""

# Cosine waves that are read. Fewer give a noisier width; more are misled by the fast dynamics.
WAVES = 256
# A band of waves this unlikely to be so much stronger than the slower ones ends the reading.
RISE_LOG_LIKELIHOOD = 9.0

# The prior over spectra. A component's corner is the wave at which its power has halved.
WHITE = 0.7  # The chance that the main component has no corner at all.
MAIN_TILT = 0.25  # Otherwise the log of its corner has a density of this power of the corner.
SLOW = 0.035  # The chance of a second, slower component.
SLOW_TILT = -0.25  # The same power for its corner, and for its height over the main component.
WEAKEST_SLOW = 2.0  # The least such height. Weaker ones cannot be told from chance.
LONG_RANGE = 0.02  # The chance that the power falls as a power of the wave instead,
POWERS = 0.3, 0.4, 0.5, 0.6, 0.7  # with one of these exponents. Steeper ones mimic any queue.

# With x the estimate's skewness times the normal quantile, an interval's long side is multiplied
# by 1 + STRETCH * x**2 and its short side divided by 1 + SHRINK * x.
STRETCH, SHRINK = 2.0, 0.15
READ_OFF = 0.5  # The share of x that is left once a quantile's ends are read off the data.
SKEW_BATCH = 2.0  # Skewness is read from batches of this many correlation times.

SHORTEST_BATCH, LONGEST_BATCH = 1 / 64, 1 / 4  # As shares of the run.
# Where real batch estimates give the scale. On shorter ones a queue's quantile is far from linear.
SHORTEST_REAL_BATCH = 1 / 16
