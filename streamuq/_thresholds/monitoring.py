"""Anytime intervals and monitors, set with ``python -m benchmarks.monitoring``.

A span is one correlation time.
"""

ENOUGH_SPANS = 400  # For a bound at all times,
ENOUGH_IN_WINDOW = 60  # or throughout a window.
STILL_STEADY = 100  # With this many, a bound that half of the run has earned stands.
MOST_SKEW = 0.2
SPANS_PER_BATCH = 12
FEWEST_BATCHES, MOST_BATCHES = 8, 128
# The first bound comes when the run looks calm. Up to n = 16,000 on M/M/1 waits at load 0.5, the
# truth leaves the bounds in 3.0% of 400 runs; without this in 4.0%, and without skew's too in 8.5%.
FIRST_MARGIN = 0.15
TIGHTEST = 200.0  # The normal mixture is tightest at about ten times this many spans.

LOOKS = 16  # A monitor's looks in a window; without one, four times as many while the run doubles.
SHORTEST_PAUSE = 8  # Updates between two looks.
KEPT_WIDTHS = 8  # The usual width is an average of this many of the latest,
OUTLANDISH = 5.0  # less those this many times wider than their median or the present one.
FALLBACK = 3.0  # Usual widths, when the data allow no bound of their own.
ROUGH = 0.4  # Without a full window, no interval is narrower than this share of the usual width.
GUIDING_SPANS = 10  # In a usual window, for its plain interval to be a guide to the width.
PATIENT_WINDOWS, PATIENT_UPDATES = 4, 100_000  # Then a monitor that is still blind says so.
REFERENCE_TRIES = 8  # In a window, for river's detector to settle on a reference.
