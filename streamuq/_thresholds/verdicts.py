"""What a snapshot adds to the diagnostics, set with ``python -m benchmarks.coverage``."""

FEWEST_IN_TAIL = 20  # Observations beyond a quantile.
SWAY = 3.0  # Standard errors by which pooled runs too short to diagnose may move the estimate.
SURPRISE = 4.0  # The same for the data since the last renewal, over the root of their share.
ATOM = 0.5  # Ties matter once they hold this many standard errors of the share beyond a quantile.
CYCLE_SEARCHES = 4  # While a run doubles, or a window passes.
LEFTOVER = 1.25  # Standard errors by which an unfinished cycle may move the estimate at the most.
# A function that gives the run's estimate on this share of the batches, times the root of a batch's
# share of the run, moves in steps of over a standard error.
SAME_ESTIMATE = 0.6
# Fixed. skew=True reads batches this many times shorter than the interval's, but not below a size.
SKEW_SHORTER, SKEW_SHORTEST = 8, 4
OVERLAP = 8  # Batches that cover each observation, where the automatic method needs real ones.

# A function's influence is read from its value on a background of the run plus each cell.
BACKGROUND, BACKGROUND_PIECES = 128, 16
SINGLES = 256  # Observations whose own influence is measured, for the effective sample size.
