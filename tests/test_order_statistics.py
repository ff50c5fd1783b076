"""Each way of selecting order statistics, against sorting."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import streamuq as uq
from streamuq._batching import order
from streamuq._batching.rows import Rows
from tests import reference


def series(shape, seed, n):
    noise = np.random.default_rng(seed).normal(size=n)
    return {
        "noise": noise,
        "walk": noise.cumsum(),
        "ties": noise.round(),
        "rising": np.sort(noise),
        "periodic": noise + 9 * (np.arange(n) % 16 == 0),
    }[shape]


shapes = st.sampled_from(["noise", "walk", "ties", "rising", "periodic"])
seeds, shares = st.integers(0, 99), st.floats(0, 0.9999)


def sorted_batches(values, size, offset):
    return reference.batch_estimates(np.sort, values, size, offset)


@given(shapes, seeds, st.integers(1, 300), st.integers(0, 600), st.integers(1, 5), shares, shares)
def test_short_and_sliding_batches(shape, seed, size, extra, offset, first, second):
    values, ranks = series(shape, seed, size + extra), [int(first * size), int(second * size)]
    expected = sorted_batches(values, size, offset)[:, ranks]
    assert_array_equal(order.in_batches(values, size, offset, ranks), expected)
    assert_array_equal(order.sliding(values, size, ranks[0])[::offset], expected[:, 0])


@given(shapes, seeds, st.sampled_from([8192, 9001]), shares)
def test_long_batches(shape, seed, size, share):
    values, rank = series(shape, seed, 30_000), int(share * size)
    expected = sorted_batches(values, size, 512)[:, [rank]]
    assert_array_equal(order.in_batches(values, size, 512, [rank]), expected)


@given(shapes, seeds, st.sampled_from([0.01, 0.5, 0.9, 0.953]), st.integers(100, 200))
def test_sliding_tail_means(shape, seed, p, size):
    values, estimator = series(shape, seed, 600), uq.TailMean(p, error_batches=uq.Fixed(size, 1))
    estimator.update_many(values)
    error = estimator.error()
    assert_allclose(
        error.samples, reference.errors(reference.tail_mean(p), values, error)[1], 0, 1e-9
    )


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 9), st.integers(1, 40)), max_size=40))
def test_every_version_of_rows_keeps_its_values(steps):
    versions = [(Rows(np.empty((0, 1))), [])]
    for label, (which, count, keep) in enumerate(steps):
        rows, values = versions[-1 if which > 30 else which % len(versions)]
        more = np.full((count, 1), float(label))
        versions.append((rows.extended(more).last(keep), (values + [label] * count)[-keep:]))
    for rows, values in versions:
        assert rows.values[:, 0].tolist() == values


@pytest.mark.parametrize("p", [0.25, [0.5, 0.9]])
def test_a_quantile_read_at_every_step(p, rng):
    values, estimator = rng.normal(size=(400, 2)).cumsum(axis=0), uq.Quantile(p, "linear")
    for n, x in enumerate(values, 1):
        estimator.update(x)
        assert_allclose(estimator.get(), np.quantile(values[:n], p, axis=0), atol=1e-12)


@given(st.integers(0, 99), st.floats(0, 1), st.sampled_from([0, 1, 900, 20_000]))
def test_the_order_statistics_of_a_long_run(seed, share, apart):
    rng, n = np.random.default_rng(seed), 40_000
    # A cycle that the pilot falls in step with makes its guess wrong.
    values = [rng.normal(size=n), rng.poisson(2, n) * 1.0, np.arange(n) % 19 + rng.random(n)][
        seed % 3
    ]
    ranks, kept = [int(share * (n - 1 - apart)) + each for each in (apart, 0)], values.copy()
    assert order.of_all(values, ranks).tolist() == np.sort(kept)[ranks].tolist()
    assert np.array_equal(values, kept)


@given(st.lists(st.booleans(), max_size=40))
def test_counting_by_octets(mask):
    counts = order.true_before(np.array(mask, bool), np.arange(len(mask) + 1))
    assert counts.tolist() == [sum(mask[:place]) for place in range(len(mask) + 1)]
