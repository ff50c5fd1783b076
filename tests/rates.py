"""Judging a measured rate against a claimed one, by a binomial bound."""

import numpy as np
from scipy import stats

_CHANCE = 0.001  # That a true claim fails its test.


def generators(count, seed=0):
    return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(count)]


def assert_rate_at_least(outcomes, rate):
    hits, count = sum(map(bool, outcomes)), len(outcomes)
    assert stats.binom.cdf(hits, count, rate) > _CHANCE, f"{hits} of {count}, against {rate}"


def assert_rate_at_most(outcomes, rate):
    hits, count = sum(map(bool, outcomes)), len(outcomes)
    assert stats.binom.sf(hits - 1, count, rate) > _CHANCE, f"{hits} of {count}, against {rate}"
