import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import streamuq as uq
from streamuq._inference import critical, multivariate, spectrum, univariate
from tests import reference

methods = pytest.mark.parametrize("method", ["OB-I", "OB-II"])


def assert_is_quantile(value, method, runs, size, offset, level):
    """The true quantile lies within 0.3% of the value."""
    above, below = (
        reference.tail_probability(method, runs, size, offset, value * f) for f in (0.997, 1.003)
    )
    assert below < 1 - level < above


@methods
@pytest.mark.parametrize("batches", [2, 3, 5, 30, 160, 161, 10**6])
@pytest.mark.parametrize("level", [1e-4, 0.5, 0.95, 0.999, 1 - 1e-9])
def test_without_overlap_it_is_students(method, batches, level):
    expected = stats.t.isf((1 - level) / 2, batches - 1) * math.sqrt(batches / (batches - 1))
    assert uq.critical_value(method, 1 / batches, batches, level) == pytest.approx(expected, 1e-3)


@given(
    method=st.sampled_from(["OB-I", "OB-II"]),
    size=st.integers(1, 150),
    offset=st.sampled_from([1, 1, 2, 7, 40, 110]),
    extra=st.integers(0, 250),
    level=st.sampled_from([0.5, 0.9, 0.95, 0.99]),
)
def test_the_actual_layout_against_imhof(method, size, offset, extra, level):
    n = size + offset + extra
    value = critical.for_layout(method, level, ((n - size) // offset + 1,), offset / size, size / n)
    assert_is_quantile(value, method, [n], size, offset, level)


@methods
@pytest.mark.parametrize("runs", [[100, 57], [30, 200, 12, 45], [21] * 12, [60] * 9])
@pytest.mark.parametrize("offset", [1, 6])
def test_pooled_layouts_against_imhof(method, runs, offset):
    counts = tuple(max((n - 20) // offset + 1, 0) for n in runs)
    value = critical.for_layout(method, 0.95, counts, offset / 20, 20 / sum(runs))
    assert_is_quantile(value, method, runs, 20, offset, 0.95)


@methods
@pytest.mark.parametrize("beta", [0.02, 0.2, 0.5])
def test_infinitely_many_batches(method, beta):
    assert_is_quantile(uq.critical_value(method, beta), method, [1000], int(1000 * beta), 1, 0.95)


def test_a_stream_does_not_recompute_at_every_step(monkeypatch, rng):
    calls, solve = [], univariate.quantile
    monkeypatch.setattr(univariate, "quantile", lambda *a: calls.append(a) or solve(*a))
    mean = uq.Mean(interval_batches=uq.Proportional(0.21, offset=1))
    mean.update_many(rng.normal(size=2000))
    for x in rng.normal(size=1000):
        mean.update(x)
        mean.interval(0.9371)
    assert 0 < len(calls) < 20


@methods
@pytest.mark.parametrize(("dim", "count"), [(2, 41), (3, 65)])
def test_layouts_that_share_a_sampled_value(method, dim, count):
    law = spectrum.spectrum(method, [count], 4 / (count - 1), 0.2)
    own = multivariate.quantile(law, 0.95, dim, 2) * spectrum.scale(
        method, [count], 4 / (count - 1)
    )(0.2)
    assert uq.critical_value(method, 0.2, count, dim=dim) == pytest.approx(own, rel=0.015)


@methods
@pytest.mark.parametrize("dim", [2, 3])
def test_several_dimensions_against_brute_force(method, dim, rng):
    walks = np.cumsum(rng.standard_normal((40_000, 51, dim)), axis=1)
    batches, grand = (walks[:, 10:] - walks[:, :-10]) / 10, (walks[:, -1] - walks[:, 0]) / 50
    centre = grand if method == "OB-I" else batches.mean(axis=1)
    errors = batches - centre[:, None]
    values, vectors = np.linalg.eigh(np.einsum("rbi,rbj->rij", errors, errors) * 0.2 / 41)
    statistic = np.einsum(
        "rik,rk,rjk,rj->ri", vectors, values**-0.5, vectors, centre, optimize=True
    )
    for norm in 1, 2, 3, math.inf:
        expected = np.quantile(np.linalg.norm(statistic, norm, axis=1), 0.95)
        assert uq.critical_value(method, 0.2, 41, 0.95, dim, norm) == pytest.approx(expected, 0.02)


@pytest.mark.parametrize(("dim", "batches"), [(2, 5), (3, 10), (5, 20)])
def test_hotelling(dim, batches):
    square = batches * dim / (batches - dim) * stats.f.ppf(0.95, dim, batches - dim)
    assert uq.critical_value("OB-II", 1 / batches, batches, dim=dim) == pytest.approx(square**0.5)
    # The general sampler too, on the same law written out in full.
    law = spectrum.Spectrum(np.full(batches - 1, 1 / (batches - 1)), np.zeros(batches - 1))
    sampled = multivariate.quantile(law, 0.95, dim, 2) * math.sqrt(batches / (batches - 1))
    assert sampled == pytest.approx(square**0.5, rel=0.01)


def test_sampled_values_are_the_same_every_time():
    law = spectrum.spectrum("OB-II", [9], 0.5, 0.2)
    assert multivariate.quantile(law, 0.9, 2, 1) == multivariate.quantile(law, 0.9, 2, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ob1", 0.2), "'OB-I' or 'OB-II'"),
        (("OB-I", 1.2), "between 0 and 1"),
        (("OB-I", 0.2, 1), "at least 2"),
        (("OB-I", 0.2, 5, 95), "write 0.95"),
        (("OB-I", 0.2, 5, 0.95, 0), "at least 1"),
        (("OB-I", 0.2, 5, 0.95, 5), "too few batches.*simultaneous"),
        (("OB-I", 0.2, 5, 0.999999, 2), "at most 0.9999"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        uq.critical_value(*arguments)
