"""Every estimator equals the slow reading of the paper, however it is fed and queried."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import streamuq as uq
from tests import reference
from tests.kinds import COUNTED, KINDS, name

offsets = st.sampled_from(["auto", "auto", "auto", "batch", 1, 3, 8, 70])
schedules = st.one_of(
    st.builds(uq.Proportional, st.sampled_from([0.05, 0.2, 0.29, 0.5]), offsets),
    st.builds(uq.Power, st.sampled_from([1 / 3, 0.5, 0.7]), offsets),
    st.builds(uq.Fixed, st.sampled_from([1, 7, 64, 100]), offsets),
)
methods = st.sampled_from(["OB-I", "OB-II"])


def feed_in_pieces(kind, estimator, data, cuts):
    for index, piece in enumerate(np.split(data, sorted(cut % (len(data) + 1) for cut in cuts))):
        if index % 2 and len(piece) < 300:
            for x in piece:
                kind.update(estimator, x)
        else:
            kind.update_many(estimator, piece)
        if index % 3:
            estimator.interval()
            estimator.get()


def check_interval(kind, data, ci):
    assert ci.n == len(data)
    if ci.batches < 2:
        assert np.all(ci.low == -math.inf) and np.all(ci.high == math.inf)
        assert ci.status == "too_few"
        return
    centre, errors = reference.errors(kind.statistic, data, ci)
    layout = (ci.batches,), ci.offset / ci.batch_size, ci.batch_size / ci.n
    critical = uq._inference.critical.for_layout(ci.method, ci.level, *layout)
    assert_allclose(ci.estimate, centre, 1e-9, 1e-12)
    assert_allclose(ci.half_width, critical * reference.standard_error(errors), 1e-9, 1e-12)
    assert_allclose(
        [ci.low, ci.high], [centre - ci.half_width, centre + ci.half_width], 1e-9, 1e-12
    )


def check_error(kind, data, error):
    if error.batches < 2:
        assert error.status == "too_few" and np.all(error.std == math.inf)
        return
    errors = reference.errors(kind.statistic, data, error)[1]
    covariance = np.cov(errors.reshape(len(errors), -1), rowvar=False, ddof=0)
    assert_allclose(error.samples, errors, 1e-9, 1e-11)
    assert_allclose(error.bias, errors.mean(axis=0), 1e-9, 1e-11)
    assert_allclose(error.variance, covariance, 1e-9, 1e-13)
    assert_allclose(error.std, errors.std(axis=0), 1e-9, 1e-11)
    assert_allclose(error.quantile(0.8), reference.quantile(0.8)(errors), 1e-9, 1e-11)


@pytest.mark.filterwarnings("ignore:large batches")
@pytest.mark.parametrize("kind", COUNTED, ids=name)
@given(
    n=st.integers(1, 60) | st.integers(61, 2500),
    dim=st.sampled_from([None, None, 1, 2]),
    large=schedules,
    small=schedules,
    method=methods,
    warmup=st.sampled_from([0, 0, 5, "auto"]),
    window=st.sampled_from([None, None, 40, 700]),
    cuts=st.lists(st.integers(0, 10**6), max_size=5),
)
def test_any_schedule(kind, n, dim, large, small, method, warmup, window, cuts):
    options = {"interval_batches": large, "error_batches": small, "warmup": warmup}
    estimator, data = kind.make(**options, window=window), kind.data(n, n, dim)
    feed_in_pieces(kind, estimator, data, cuts)
    dropped = estimator.discarded if warmup == "auto" else warmup
    used = data[dropped:][-(window or n) :]
    if warmup == "auto":
        used = data[-(window or n) :][dropped:]
    assert estimator.discarded == min(dropped, n)
    if len(used):
        assert_allclose(estimator.get(), kind.statistic(used), 1e-9, 1e-12)
    check_interval(kind, used, estimator.interval(0.9, method))
    check_error(kind, used, estimator.error(method))


@pytest.mark.parametrize("kind", COUNTED, ids=name)
@pytest.mark.parametrize(("n", "warmup"), [(4096, 0), (20_011, "auto"), (70_003, 0)])
def test_long_runs_whose_blocks_have_merged(kind, n, warmup):
    data = kind.data(n)
    if warmup:
        data[:700] *= 9
    estimator = kind.fed(data, warmup=warmup)
    assert bool(estimator.discarded) == bool(warmup)
    used = data[estimator.discarded :]
    check_interval(kind, used, estimator.interval())
    check_error(kind, used, estimator.error())


@pytest.mark.parametrize("kind", KINDS, ids=name)
@settings(max_examples=10)
@given(n=st.integers(1000, 40_000), cuts=st.lists(st.integers(0, 10**6), min_size=1, max_size=6))
def test_the_answer_depends_on_the_data_alone_bit_for_bit(kind, n, cuts):
    data, warmup = kind.data(n, n), "auto" if n % 2 else 0
    whole, pieces = kind.fed(data, warmup=warmup), kind.make(warmup=warmup)
    feed_in_pieces(kind, pieces, data, cuts)
    assert pieces.interval() == whole.interval()
    assert pieces.anytime_interval() == whole.anytime_interval()


@pytest.mark.parametrize("kind", COUNTED, ids=name)
def test_a_query_at_every_step(kind):
    data, estimator = kind.data(1100), kind.make()
    for n, x in enumerate(data, 1):
        estimator.update(x)
        if 100 < n < 950:  # The first page is folded at 1,024.
            continue
        ci = estimator.interval()
        if n < 50 or n % 17 == 0:
            check_interval(kind, data[:n], ci)
            assert ci == kind.fed(data[:n]).interval()


@pytest.mark.parametrize("offset", [1, "batch"])
@pytest.mark.parametrize(
    ("schedule", "value", "n", "size"),
    [
        (uq.Proportional, 0.29, 100, 29),
        (uq.Proportional, 0.2, 35, 7),
        (uq.Proportional, 1 / 3, 9, 3),
        (uq.Power, 1 / 3, 1000, 10),
        (uq.Power, 0.5, 9999, 99),
        (uq.Fixed, 13, 100, 13),
    ],
)
def test_batch_sizes_are_exact_floors(schedule, value, n, size, offset):
    estimator = uq.Mean(interval_batches=schedule(value, offset))
    estimator.update_many(range(n))
    ci = estimator.interval()
    assert (ci.batch_size, ci.offset) == (size, 1 if offset == 1 else size)


@given(st.integers(10, 200_000))
def test_the_automatic_offset(n):
    estimator = uq.Mean()
    estimator.update_many(np.arange(n))
    for result, wanted in (estimator.interval(), n // 5), (estimator.error(), math.isqrt(n)):
        assert result.offset.bit_count() == 1
        assert result.batch_size == wanted - wanted % result.offset
        assert 16 <= result.batch_size / result.offset < 32 or (result.offset == 1 and wanted < 32)


@given(st.integers(1, 999), st.integers(1, 400))
def test_quantile_ranks_are_exact_ceilings(thousandths, n):
    estimator = uq.Quantile(thousandths / 1000)
    estimator.update_many(range(1, n + 1))
    assert estimator.get() == math.ceil(Fraction(thousandths, 1000) * n)
