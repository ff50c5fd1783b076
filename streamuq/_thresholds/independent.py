"""Constants of ``independent=True``.

Set with ``python -m benchmarks.decisions --only independent``, on the laws that are not held out.
"""

FEWEST_INDEPENDENT = 10  # For the status ok, and so for a rule's first look.
PLAINLY_CORRELATED = 3.5  # Standard errors of the correlation between neighbours.
RESAMPLES, RESAMPLED = 200, 4096  # A function's bootstrap, and the most rows in a resample.

# An interval's long side grows by this times the estimate's skewness,
STRETCH = 2.0  # if it is to hold at all times, or is of anything but a mean;
STOPPING_STRETCH = 0.7  # and by this before a rule may stop on it.
MIXTURE = 2.0  # The anytime interval is tightest at about 40 times this many observations.
