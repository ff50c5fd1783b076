"""Each estimator covers known truth on a long correlated run."""

import math

import numpy as np
import pytest

import streamuq as uq
from benchmarks.estimators import CASES, covers
from benchmarks.processes import ar1
from tests.kinds import KINDS
from tests.rates import assert_rate_at_least, generators


@pytest.mark.parametrize("name", sorted({type(kind.make()).__name__ for kind in KINDS}))
def test_coverage(name):
    assert isinstance(CASES[name][0](), getattr(uq, name))
    for covered in zip(*(covers(name, 30_000, rng) for rng in generators(300)), strict=True):
        assert_rate_at_least(covered, 0.94)


def test_the_error_distribution_has_the_estimators_spread():
    means = [uq.Mean() for _ in range(40)]
    for mean, rng in zip(means, generators(40), strict=True):
        mean.update_many(ar1(0.8).draw(rng, 100_000))
    std = math.sqrt(1.8 / 0.2 / 100_000)
    assert np.mean([mean.error().std for mean in means]) == pytest.approx(std, rel=0.04)
    error = means[0].error("OB-II")
    assert error.bias == 0 and error.cdf(error.quantile(0.8)) == pytest.approx(0.8, abs=1e-3)
    assert error.quantile([0.2, 0.8]) == pytest.approx([-0.84 * std, 0.84 * std], rel=0.2)
