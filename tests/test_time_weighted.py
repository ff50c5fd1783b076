"""A statistic weighted by time is that statistic of the level at every instant."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from tests.kinds import COUNTED, name

WEIGHABLE = [kind for kind in COUNTED if kind.name not in ("Quantile-linear", "Functional")]


@pytest.mark.parametrize("kind", WEIGHABLE, ids=name)
@settings(max_examples=8)
@given(
    n=st.sampled_from([1500, 9000]),
    dim=st.sampled_from([None, 2]),
    window=st.sampled_from([None, 2500]),
    warmup_time=st.sampled_from([None, 77]),
)
def test_against_the_level_sampled_at_each_whole_time(kind, n, dim, window, warmup_time):
    levels, stays = kind.data(n, n, dim), np.random.default_rng(n).poisson(3, n)
    estimator = uq.TimeWeighted(kind.make(window=window, warmup_time=warmup_time))
    estimator.update_many(levels, t=stays.cumsum() - stays)
    estimator.advance(stays.sum())
    sampled = levels.repeat(stays, axis=0)[warmup_time:][-(window or 10**9) :]
    assert_allclose(estimator.get(), kind.statistic(sampled), 1e-9)
    ci = estimator.interval(method="OB-II")
    size, offset = int(ci.batch_size), int(ci.offset)
    batches = [kind.statistic(sampled[at * offset :][:size]) for at in range(ci.batches)]
    assert_allclose(ci.estimate, np.mean(batches, axis=0), 1e-9)


@pytest.mark.parametrize("kind", WEIGHABLE, ids=name)
def test_it_answers_as_the_sampled_level_does_and_pools_and_resumes(kind, tmp_path):
    levels, stays = kind.data(6000), np.random.default_rng(0).poisson(3, 6000)
    weighted, times = uq.TimeWeighted(kind.make()), stays.cumsum() - stays
    weighted.update_many(levels[:4000], t=times[:4000])
    weighted.save(tmp_path / "saved")
    resumed = uq.load(tmp_path / "saved")
    for each in weighted, resumed:
        each.update_many(levels[4000:], t=times[4000:])
    counted = kind.fed(levels[:-1].repeat(stays[:-1], axis=0))
    for method, skew in ("auto", False), ("OB-I", True):
        ours, theirs = (each.interval(0.95, method, skew) for each in (weighted, counted))
        assert resumed.interval(0.95, method, skew) == ours and ours.status == theirs.status
        assert_allclose(tuple(ours), tuple(theirs), atol=0.2 * np.max(theirs.half_width))
    brief = weighted.fresh()
    brief.update_many(levels[:300], t=times[:300] / 4)
    both = np.concatenate(
        [levels[:-1].repeat(4 * stays[:-1], 0), levels[:299].repeat(stays[:299], 0)]
    )
    assert_allclose(uq.pool([weighted, brief]).get(), kind.statistic(both), 1e-9)
    assert weighted.get() in uq.pool([weighted, brief]).interval(method="auto")


def test_a_time_average_is_the_weighted_mean(rng):
    levels, times = rng.poisson(3, 900), rng.exponential(size=900).cumsum()
    average, weighted = uq.TimeAverage(window=500), uq.TimeWeighted(uq.Mean(window=9), window=500.0)
    average.update_many(levels, times), weighted.update_many(levels, times)
    assert average.interval() == weighted.interval()
    assert uq.pool([average, weighted]).get() == pytest.approx(average.get())
    assert repr(weighted) == "<TimeWeighted(Mean(), window=500.0) after 900 observations>"


def test_what_cannot_be_weighted():
    used = uq.Mean()
    used.update(1)
    for given_, message in [
        (uq.Functional(np.mean), "cannot be weighted by time"),
        (uq.Quantile(0.5, "linear"), "cannot be 'linear'"),
        (uq.Quantile(0.5, memory="bounded"), "use a window"),
        (uq.Mean(independent=True), "independent"),
        (used, "wrap an empty estimator"),
        (uq.Mean, "such as Quantile"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            uq.TimeWeighted(given_)
    with pytest.raises(ValueError, match="same thing"):
        uq.pool([uq.Mean(), uq.TimeAverage()])
