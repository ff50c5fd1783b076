"""Any statistic with any options answers every question soundly, or refuses when it is made."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streamuq as uq
from tests.kinds import COUNTED

DATA = {
    "skewed": lambda rng, shape: rng.exponential(size=shape),
    "counts": lambda rng, shape: rng.poisson(1, shape) * 1.0,
    "rare": lambda rng, shape: 2.0 * (rng.random(shape) < 0.002),
    "walk": lambda rng, shape: rng.normal(size=shape).cumsum(axis=0),
    "cycle": lambda rng, shape: (rng.normal(0, 0.01, shape).T + np.arange(shape[0]) % 8).T,
    "constant": lambda rng, shape: np.full(shape, 0.1),
}
options = st.fixed_dictionaries(
    {},
    optional={
        "warmup": st.sampled_from([3, "auto"]),
        "warmup_time": st.sampled_from([0, 9.5]),
        "period": st.sampled_from([1, 8, 97]),
        "independent": st.booleans(),
        "interval_batches": st.sampled_from([uq.Fixed(24), uq.Proportional(0.1, "batch")]),
    },
)
windows = st.sampled_from([{}, {}, {"window": 1}, {"window": 400}, {"window_time": 700.0}])


@pytest.mark.filterwarnings("ignore:The observations are plainly correlated")
@settings(max_examples=80)
@given(
    kind=st.sampled_from(COUNTED),
    data=st.sampled_from(list(DATA)),
    lengths=st.lists(st.sampled_from([0, 1, 2, 5, 33, 500, 5000]), min_size=1, max_size=3),
    dim=st.sampled_from([(), (), (1,), (2,)]),
    timed=st.booleans(),
    options=options,
    window=windows,
)
def test_every_question(kind, data, lengths, dim, timed, options, window):
    try:
        model = kind.make(**options, **window)
        model = uq.TimeWeighted(model) if timed else model
    except ValueError as error:
        assert any(word in str(error) for word in ("independent", "period", "weighted"))
        return
    rng, runs = np.random.default_rng(lengths), [model.fresh() for _ in lengths]
    for run, n in zip(runs, lengths, strict=True):
        values = kind.observations(DATA[data](rng, (n, *dim)))
        run.update_many(values, t=rng.poisson(len(lengths), n).cumsum())
    source = uq.pool(runs) if runs[1:] else runs[0]
    twin, (least, most) = pickle.loads(pickle.dumps(source)), model.statistic.limits
    for ask in (
        lambda s: s.interval(method="auto"),
        lambda s: s.interval(0.9, "auto", simultaneous=True),
        lambda s: s.interval(method="OB-I", skew=True),
        lambda s: s.interval(method="OB-II"),
        lambda s: s.anytime_interval(),
        lambda s: uq.StoppingRule(s, 0.5, 0.5, method="auto", min_ess=5).interval,
    ):
        ci = ask(source)
        assert ci == ask(twin) and ci.n == source.n and ci.advice.endswith(".")
        assert not np.isnan([ci.low, ci.high, ci.half_width, ci.standard_error]).any()
        assert ci.status != "ok" or np.all(ci.half_width < np.inf)
        assert ci.estimate is None or ci.estimate in ci
        if ci.method == "auto" and np.all(ci.half_width < np.inf):
            assert np.all((least <= ci.low) & (ci.high <= most))
    for method in "auto", "OB-I":
        assert not np.isnan(source.error(method).std).any()


@pytest.mark.parametrize("n", [30, 41, 50])
def test_a_short_trend_is_drifting_though_the_warm_up_leaves_too_few(n, rng):
    rising, settled = uq.Mean(warmup="auto"), uq.Mean(warmup="auto")
    rising.update_many(5 * np.arange(n) + rng.normal(size=n))
    settled.update_many(rng.normal(size=30) + 50 * (np.arange(30) < 3))
    assert (rising.interval().status, settled.interval().status) == ("drifting", "too_few")
