"""The studies' processes have the means and quantiles that they claim."""

import numpy as np
import pytest

from benchmarks import suite
from tests.rates import generators


@pytest.mark.parametrize("name", [name for name in suite.PROCESSES if "overfull" not in name])
def test_the_truth_is_within_the_spread_of_independent_runs(name):
    runs = np.array([suite.PROCESSES[name].draw(rng, 15_000) for rng in generators(20)])
    quantile = suite.truth(name, suite.P)

    def excess(values, truth):
        means = values.mean(axis=1)
        return (means.mean() - truth) / (means.std() / len(means) ** 0.5 + 1e-12)

    assert abs(excess(runs, suite.truth(name, None))) < 4
    assert excess(runs < quantile, suite.P) < 4 and excess(runs <= quantile, suite.P) > -4
