"""Constants of the status and the automatic warm-up.

Set by ``python -m benchmarks.coverage`` on the processes that are not held out: the part
``status`` unless another is named.
"""

FEWEST = 30  # Observations, or cells, below which nothing can be judged.
MOST_SKEW = 0.25  # Of the estimate. A count of 16 independent events is as skewed as this.

# A skewed run that has missed its rare long excursions looks calm. So, as in Cochran's rule, the
# correlation times that a run must span grow with the square of its cells' skewness.
FEWEST_SPANS, SPANS_PER_SKEW, ENOUGH_SPANS = 75, 50, 400
QUANTILE_SKEW = 0.5  # A quantile's cells are skewed whatever the data, so only this share counts.
# Under OB-I in a run shorter than this, all of it does. Otherwise up to 13% of such runs of M/M/1
# waits at loads 0.5 and 0.6 would say ok and miss, against 4% (n = 500 to 1,600, 300 runs each).
BRIEF = 1900
# About the largest correlation time, less 1, that white noise shows, times the root of the cells.
NOISE = 4.0
# At these odds on a swing too slow for the run, it is not ok. White noise has them once in 200.
SLOW_ODDS = 0.5

# Batches of this many mean lags understate the variance by a sixth: a 95% interval covers 92.6%.
LAGS_PER_BATCH = 6.0
LAG_NOISE = 1.25  # The correlation time that independent observations may show by chance.

# Drift; part `unsteady`.
DRIFT_CHANCE = 1e-4
UNEXPLAINED = 0.2  # A step or line that leaves less of the variance is a drift, whatever the noise.
DRIFT_DOUBT = 30  # How much the test allows for the noise in a short run's long-run variance.
FAINTEST_STEP = 12.0  # A step with a smaller squared z-score is not tested: no test could pass.

# Pooled runs.
SHORTEST_COMPARED = 4  # Cells.
FEWEST_AVERAGED = 8  # Runs, to look for a transient that they share.
AVERAGED_DOUBT = 20  # With r runs that test's bound is wider by this over r.
DISAGREEMENT_CHANCE, DISAGREEMENT_DOUBT = 1e-3, 1.5  # A chi-square test, and a factor on its bound.
DISAGREEMENT = 4.0  # The least variance between runs, over that within them, that matters.
# A run is stuck if it ends on so many equal cells, and so many times more than any other stretch.
STUCK_CELLS, STUCK_RATIO = 16, 8

# Warm-up; part `warmup`.
WARMUP_MARGIN = 1.5
WARMUP_STRANGE = 4.0  # Standard deviations by which a start must differ from the rest to go.
