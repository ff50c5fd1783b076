"""Differences and the choice of the best, set with ``python -m benchmarks.decisions``."""

CANCELLED = 2e-15  # A standard error this small beside the two sides' estimates is rounding.
BAND = 0.5  # Paired quantiles are studied over this much of their tail's share, to either side.

# ``select_best``. A system's runs are dealt into sections, whose estimates give the variance.
FEWEST_SECTIONS, MOST_SECTIONS = 10, 32
SECTION_TAIL = 3  # The observations that a section needs, in the tail if any, unless for a mean.
SKEW_DOUBT = 2.0  # A standard deviation grows by this times the skewness, for each unit of shift,
MOST_DOUBT = 3.0  # up to this factor.
UNSEEN = 2.0  # Systems that tie in most runs are taken to have parted in this many more.
QUIET = 300  # Observations after which systems that have never varied are taken at their word.
