"""Regions and bands."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import streamuq as uq
from benchmarks.estimators import regions_cover
from benchmarks.processes import var1
from tests import reference
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


def fed(data, estimator=None):
    estimator = estimator or uq.Mean()
    estimator.update_many(data)
    return estimator


@pytest.mark.parametrize("method", ["OB-I", "OB-II"])
@pytest.mark.parametrize("norm", [1, 2, 3.5, math.inf])
def test_a_region_is_the_papers_set(method, norm, rng):
    data = var1(rng, 5120)
    region = fed(data).region(method=method, norm=norm)
    centre, errors = reference.errors(reference.mean, data, region)
    covariance = errors.T @ errors / len(errors)
    assert_allclose(region.center, centre, atol=1e-12)
    assert_allclose(region.covariance, covariance, rtol=1e-9)
    expected = uq.critical_value(method, 0.2, region.batches, dim=3, norm=norm)
    assert region.radius == pytest.approx(expected)

    root, cube = linalg.sqrtm(covariance).real, rng.uniform(-1, 1, (4000, 3))
    inside = np.linalg.norm(cube, norm, axis=1) <= 0.9
    assert [point in region for point in centre + cube / 0.9 @ root * expected] == inside.tolist()
    volume = inside.mean() * (2 * expected / 0.9) ** 3 * np.linalg.det(root)
    assert region.volume == pytest.approx(volume, rel=0.15)


def test_regions_cover():
    results = np.array([regions_cover(5120, rng) for rng in generators(400)])
    for covered in results.reshape(400, -1).T:
        assert_rate_at_least(covered, 0.95)
        assert_rate_at_most(covered, 0.95)


def test_a_region_in_one_dimension_is_the_interval(rng):
    mean = fed(rng.normal(size=777))
    assert mean.region().volume == pytest.approx(2 * mean.interval().half_width)


def test_units_far_apart(rng):
    data, units = var1(rng, 2000), np.array([1e-30, 1, 1e30])
    plain, scaled = fed(data).region(), fed(data * units).region()
    for point in plain.center + rng.normal(size=(200, 3)) * [0.3, 0.3, 0.5]:
        assert (point in plain) == (point * units in scaled)


@pytest.mark.parametrize(
    ("change", "schedule", "message"),
    [
        (lambda x: np.column_stack([x, x[:, 0] - x[:, 2]]), None, r"\[0, 2, 3\] are collinear"),
        (lambda x: x * [1, 0, 1], None, "component 1 is the same"),
        (lambda x: x, uq.Fixed(300, "batch"), "too few batches"),
    ],
)
def test_where_there_is_no_region_there_is_a_band(change, schedule, message, rng):
    mean = fed(change(var1(rng, 1000)), uq.Mean(interval_batches=schedule or uq.Proportional()))
    with pytest.raises(ValueError, match=f"{message}.*simultaneous=True"):
        mean.region()
    assert np.isfinite(mean.interval(simultaneous=True).half_width).all()


def test_a_band_covers_a_curve_and_is_narrower_than_bonferroni():
    covered = []
    for rng in generators(60):
        mean = fed(rng.standard_normal((1000, 100)).cumsum(axis=1))
        band = mean.interval(simultaneous=True)
        covered.append(np.zeros(100) in band)
    assert_rate_at_least(covered, 0.95)
    assert np.all(mean.interval().half_width < band.half_width)
    assert np.all(band.half_width < 0.8 * mean.interval(1 - 0.05 / 100).half_width)


@pytest.mark.parametrize("method", ["OB-I", "OB-II"])
def test_a_band_at_the_extremes_of_correlation(method, rng):
    same = fed(rng.normal(size=(5000, 1)) * [1, -2, 3])
    apart = fed(rng.normal(size=(5000, 10)))
    for mean, level in (same, 0.95), (apart, 0.95**0.1):
        band = mean.interval(method=method, simultaneous=True)
        assert_allclose(band.half_width, mean.interval(level, method).half_width, rtol=0.03)
