"""The pure functions of an influence series: variance, diagnosis, plan and cycle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import fft, stats

from benchmarks.processes import ar1, fractional, mm1, moving_average, sine, two_scales
from streamuq._inference import auto, candidates, cycles, longrun, status
from streamuq._inference.diagnostics import Influence, diagnose, too_short
from streamuq._thresholds.auto import UNREAD
from tests.rates import assert_rate_at_least, assert_rate_at_most, generators


def influence(*runs, size=1):
    runs = [np.reshape(run, (len(run), -1)) for run in runs]
    cells = [run.reshape(-1, size, run.shape[1]).mean(axis=1) for run in runs]
    return Influence(cells, np.concatenate(runs).std(axis=0), size, sum(map(len, runs)))


def search(x):
    def series_at(size, count):
        return x[len(x) - size * count :].reshape(count, size, 1).mean(axis=1)

    return cycles.find(series_at, len(x), 1, x.std(keepdims=True))


@settings(max_examples=10)
@given(st.integers(2, 700), st.floats(0, 0.99))
def test_the_average_over_spectra_against_bayes_rule(n, phi):
    x = ar1(phi).draw(np.random.default_rng(n), n)
    x -= x.mean()
    edges = longrun._EDGES[n >= longrun._EDGES]
    squares, widths = fft.dct(x, norm="ortho")[1 : edges[-1]] ** 2, np.diff(edges)
    free = np.repeat(np.add.reduceat(squares, edges[:-1] - 1) / widths, widths)
    rows = []
    shapes, figures = candidates.spectra(edges)
    for bands, (prior, zero, lag, _, end) in zip(shapes.T, figures.T, strict=True):
        shape, read = np.repeat(bands, widths), np.arange(1, edges[-1]) < end
        level = np.mean((squares / shape)[read])
        fitted = np.where(read, level * shape, free)
        cost = np.sum(np.log(fitted) + squares / fitted) / 2 + UNREAD * np.sum(edges[:-1] >= end)
        rows.append((np.log(prior) - cost, np.log(level * zero), 2 / read.sum(), lag < np.inf))
    logs, answers, noises, short = np.transpose(rows)
    weights = np.exp(logs - logs.max())
    mean, usual = (np.average(answers, weights=each) for each in (weights, weights * short))
    doubt = np.average((answers - mean) ** 2 + noises, weights=weights)
    fit = longrun.fit(longrun.transform(x[None]))
    expected = np.exp(usual), max(np.exp((mean - usual) / 2), 1), 2 / doubt
    assert_allclose(np.ravel(fit[:3]), expected, rtol=1e-6)


def test_an_autoregression_has_the_spectrum_that_the_means_of_its_cells_show():
    angles, size, cells = np.array([[0.01], [1.0], [3.0]]), 200, 64
    spectra = candidates._autoregressions(angles, cells)
    phi = np.exp(-1 / (spectra.lags[20] * cells * size))
    gaps = np.arange(1 - size, size)
    covariances = [(size - abs(gaps)) @ phi ** abs(k * size + gaps) for k in range(-99, 100)]
    exact = np.cos(angles * np.arange(-99, 100)) @ covariances / sum(covariances)
    assert_allclose(spectra.shapes[:, 20], exact, rtol=1e-3)


@pytest.mark.parametrize("freedom", [1, 1.7, 3, 11, 40, 5000])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_without_skew_the_reach_is_students(freedom, level):
    plan = auto.Plan(1, *np.array([[1.0], [1.0], [1.0], [freedom], [0.0], [1.0]]))
    assert_allclose(plan.reach(level), stats.t.ppf((1 + level) / 2, freedom), rtol=0.02)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from([-1e-150, -1, 3, 1e150]), st.floats(-100, 100))
def test_mirror_shift_and_scale_change_nothing(seed, scale, shift):
    cells = influence(mm1(0.7).draw(np.random.default_rng(seed), 4096), size=8)
    moved = cells._replace(runs=[(cells.runs[0] + shift) * scale], spread=cells.spread * abs(scale))
    ours, theirs = diagnose(cells), diagnose(moved)
    assert ours.verdict == theirs.verdict and ours[1:6] == pytest.approx(theirs[1:6], rel=1e-6)
    ours, theirs = auto.plan(cells), auto.plan(moved)
    assert_allclose(ours.error * abs(scale), theirs.error, rtol=1e-6)
    assert_allclose(ours.reach(0.9)[:: int(np.sign(scale))], theirs.reach(0.9), rtol=1e-6)


def test_each_series_is_planned_as_if_alone(rng):
    columns = [mm1(0.8).draw(rng, 4096), np.ones(4096), sine(64).draw(rng, 4096)]
    together = auto.plan(influence(np.column_stack(columns), size=8))
    for index, column in enumerate(columns):
        alone = auto.plan(influence(column, size=8))
        for field in "error", "freedom", "skewness":
            assert getattr(together, field)[index] == pytest.approx(getattr(alone, field)[0])


@pytest.mark.parametrize("process", [ar1(0.98), two_scales(0.7, 0.99, 0.2)], ids=lambda p: p.name)
def test_each_kind_of_spectrum_gives_the_error_of_the_mean(process):
    runs = np.column_stack([process.draw(g, 8192) for g in generators(300)])
    errors = auto.plan(influence(runs, size=16)).error
    assert np.median(errors) == pytest.approx(runs.mean(axis=0).std(), rel=0.15)


def test_the_reach_allows_for_dependence_of_long_range():
    runs = np.column_stack([fractional(0.7).draw(g, 4096) for g in generators(600)])
    plan = auto.plan(influence(runs, size=8))
    assert_rate_at_least(abs(runs.mean(axis=0) - 1) < plan.reach(0.95)[0] * plan.error, 0.92)


def test_a_cycle_is_not_taken_for_noise():
    plans = [auto.plan(influence(sine(64).draw(g, 4096), size=8)) for g in generators(30)]
    assert np.median([plan.error for plan in plans]) == pytest.approx(0.5 / 64, rel=0.3)


def test_waves_that_no_spectrum_fits_are_left_unread():
    runs = np.column_stack([moving_average(50).draw(g, 2048) for g in generators(100)])
    plan = auto.plan(influence(runs, size=2))
    assert np.median(plan.error) == pytest.approx((50 / 2048) ** 0.5, rel=0.15)


def test_many_series_do_not_look_slow_by_chance():
    verdicts = [diagnose(influence(g.normal(size=(512, 150)))).verdict for g in generators(25)]
    assert_rate_at_most([verdict != status.OK for verdict in verdicts], 0.03)


@pytest.mark.parametrize(("phi", "short", "long"), [(0, 0, 1), (0.8, 10, 60), (0.99, 300, 1500)])
def test_batches_are_short_below_a_few_correlation_times(phi, short, long):
    found = [diagnose(influence(ar1(phi).draw(g, 2**15), size=64)) for g in generators(50)]
    assert_rate_at_least([not too_short(each, long) for each in found], 0.95)
    assert_rate_at_least([not short or too_short(each, short) for each in found], 0.95)


@pytest.mark.parametrize("period", [3, 7, 24, 288, 1000])
def test_a_cycle_is_found_with_its_length_and_amplitude(period, rng):
    cycle = search(sine(period, amplitude=2).draw(rng, 20_000))
    assert cycle.length == pytest.approx(period, rel=0.002)
    assert cycle.amplitude == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "shape", [lambda t: t < 5, lambda t: np.sin(t * np.pi / 25) + 0.5 * np.sin(t * np.pi / 50)]
)
def test_a_harmonic_is_not_taken_for_the_cycle(shape):
    found = [search(shape(np.arange(9000) % 100) + g.normal(0, 0.1, 9000)) for g in generators(20)]
    assert [round(cycle.length) for cycle in found] == [100] * 20


@pytest.mark.parametrize("process", [ar1(0), ar1(0.999), mm1(0.9)], ids=lambda p: p.name)
def test_no_cycle_is_found_in_noise(process):
    assert_rate_at_most([search(process.draw(g, 3000)) for g in generators(200)], 0.002)
