"""Constants of the long-run variance and of ``method="auto"``.

Set by ``python -m benchmarks.coverage --only auto`` on the families' members that are not held out,
for the best coverage that keeps the median width near 1.05 times the ideal on long runs.
"""

# The prior over spectra. An autoregression's corner is the wave at which its power has halved.
WHITE = 0.8  # The chance that the main component has no corner at all.
MAIN_TILT = 0.25  # Otherwise the log of its corner has a density of this power of the corner.
SLOW = 0.08  # The odds on a second, slower component.
SLOW_TILT = 0.125  # They fall by this power of its corner, and of its height over the main one.
SLOWEST = 16  # Waves. A corner among these leaves the variance in doubt, and hides any slower one.
# The odds that the power falls as a power of the wave throughout, and those that it levels off.
LONG_RANGE = 0.03
POWERS = 0.2, 0.3, 0.4, 0.5, 0.6  # The exponents. Steeper ones mimic any queue.
CUT_SHORT = 0.02  # The odds that the main component holds only up to a given wave,
UNREAD = 1.2  # and what each later band then costs in log-likelihood. Chance alone gains 0.5.
FEWEST_CYCLES = 16  # For their means to be fitted on their own.

# The skewness of a run that spans under so many correlation times is raised by this share, which
# fades with the square of the run's length. Also set by ``python -m benchmarks.stopping``.
FEW_SPANS, UNSEEN = 300, 1.5
CALM = 2.0  # A standard error is raised by the root of 1 + (CALM * skewness) ** 2.
READ_OFF = 0.6  # The share of the skewness left once a quantile's ends are read off the data.
SKEW_BATCH = 2.0  # Skewness is read from batches of this many correlation times.

SHORTEST_BATCH, LONGEST_BATCH = 1 / 64, 1 / 4  # As shares of the run.
# Where real batch estimates give the scale. On shorter ones a queue's quantile is far from linear.
SHORTEST_REAL_BATCH = 1 / 16
