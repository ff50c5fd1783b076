"""Coverage at a fixed n, beside other libraries: python -m benchmarks.coverage"""

from __future__ import annotations

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from benchmarks import peers, processes, study, suite
from benchmarks.study import header, judged, percent, replicated, row

SIZES = (2000, 20_000)
METHODS = ("auto", "OB-I", "ArviZ")
MORE_FOR_IDEAL = 6


class Cell(NamedTuple):
    """One process, statistic and n. Arrays have an entry for each of ``METHODS``."""

    name: str
    p: float | None
    n: int
    ess: float  # The true one, from the estimates' errors.
    covers: np.ndarray
    width: np.ndarray  # The median, over that of an interval that knew the estimate's error.
    ok: np.ndarray
    silent: np.ndarray  # The share of all runs that say ok and miss.


def _fixed(name, p, rng):
    data, truth, rows = suite.PROCESSES[name].draw(rng, SIZES[-1]), suite.truth(name, p), []
    # A quantile's ESS is that of the share of the data below it.
    influence = data <= truth if p else data - truth
    for n in SIZES:
        estimator = suite.estimator(p, data[:n], warmup="auto" if "overfull" in name else 0)
        ours = [estimator.interval(method=method) for method in METHODS[:2]]
        used, error = slice(estimator.discarded, n), ours[1].estimate - truth
        theirs = peers.half_width("ArviZ", data[used], p)
        rows.append(
            [
                *(error, influence[used].mean(), np.square(influence[used]).mean()),
                *(truth in ours[0], truth in ours[1], abs(error) <= theirs),
                *(ours[0].half_width, ours[1].half_width, theirs),
                *(ours[0].status == "ok", ours[1].status == "ok", np.nan),
            ]
        )
    return rows


def _estimate(name, rng):
    data = suite.PROCESSES[name].draw(rng, SIZES[-1])
    quantile = partial(np.quantile, q=suite.P, method="inverted_cdf")
    return [[estimate(data[:n]) for n in SIZES] for estimate in (np.mean, quantile)]


@cache
def _estimates(name, runs):
    """Estimates alone are cheap, and the ideal width needs many runs to be known within 2%."""
    return replicated(partial(_estimate, name), name, MORE_FOR_IDEAL * runs)


@cache
def measured(runs):
    found = []
    for name, p in suite.cases():
        suite.truth(name, p)
        table = replicated(partial(_fixed, name, p), name, runs)
        for n, rows in zip(SIZES, table.transpose(1, 2, 0), strict=True):
            (errors, means, squares), covers, widths, ok = rows.reshape(4, 3, -1)
            centre, more = means.mean() if p else 0, errors
            if "overfull" not in name:  # Its estimates depend on the warm-up.
                more = _estimates(name, runs)[:, int(bool(p)), SIZES.index(n)] - suite.truth(
                    name, p
                )
            ideal = peers.Z * np.sqrt(np.mean(more**2))
            with np.errstate(invalid="ignore"):
                ess = (squares.mean() - centre**2) / np.mean((means - centre) ** 2)
            # A tied quantile has no ideal width, since its error is not normal.
            tied = p and len(np.unique(errors)) < len(errors) / 4
            width = np.full(3, np.nan) if tied else np.median(widths, axis=1) / ideal
            silent = (ok * (1 - covers)).mean(axis=1)
            found.append(Cell(name, p, n, ess, covers.mean(axis=1), width, ok.mean(axis=1), silent))
    return found


def _groups(runs):
    cells = measured(runs)
    yield "all", cells
    yield "tuned on", [cell for cell in cells if cell.name not in suite.HELD_OUT]
    yield "held out", [cell for cell in cells if cell.name in suite.HELD_OUT]
    slow = "two time scales", "long range"
    yield "without slow parts", [cell for cell in cells if suite.FAMILY[cell.name] not in slow]


def _width(cells):
    widths = [cell.width for cell in cells if cell.ess > 1000 and cell.width[0] > 0]
    return np.median(widths, axis=0) if widths else np.full(len(METHODS), np.nan)


def auto(runs):
    """Coverage and width, whatever the status."""
    header("processes", "method", "coverage", "cells under 90%", "width / ideal")
    for label, cells in _groups(runs):
        covers = np.mean([cell.covers for cell in cells], axis=0)
        long = [cell.covers < 0.9 for cell in cells if not cell.ess < 20]
        figures = zip(METHODS, covers, np.sum(long, axis=0), _width(cells), strict=True)
        for method, share, under, width in figures:
            rival = method != "auto"
            row(
                label,
                method,
                judged(percent(share), rival or 0.945 <= share <= 0.97),
                judged(f"{under} of {len(long)}", rival or not under),
                judged(f"{width:.2f}", rival or width <= 1.05),
            )
    print()
    header("family", *METHODS, *(f"width, {method}" for method in METHODS))
    for family in suite.FAMILIES:
        cells = [cell for cell in measured(runs) if suite.FAMILY[cell.name] == family]
        covers = np.mean([cell.covers for cell in cells], axis=0)
        row(family, *map(percent, covers), *map(_ratio, _width(cells)))


def status(runs):
    """What ``ok`` is worth."""
    columns = "says ok", "coverage if ok", "trusted cells under 91%", "cells over 8% silent"
    header("processes", "method", *columns)
    for label, cells in _groups(runs):
        for index, method in enumerate(METHODS[:2]):
            ok, silent = np.array([[cell.ok[index], cell.silent[index]] for cell in cells]).T
            covers, trusted = 1 - silent.sum() / ok.sum(), ok >= 0.5
            under, over = (silent > 0.09 * ok)[trusted].sum(), (silent > 0.08).sum()
            row(
                label,
                method,
                percent(ok.mean()),
                judged(percent(covers), covers >= 0.94),
                judged(f"{under} of {trusted.sum()}", not under),
                judged(f"{over} of {len(cells)}", not over),
            )


def _ratio(value):
    return "-" if np.isnan(value) else f"{value:.2f}"


def cells(runs):
    for p in None, suite.P:
        print(f"\n{suite.statistic(p)}\n")
        widths = (f"width, {method}" for method in METHODS)
        silent = (f"silent, {method}" for method in METHODS[:2])
        header("process", "n", "ESS", *METHODS, *widths, "says ok", *silent)
        for cell in (cell for cell in measured(runs) if cell.p == p):
            row(
                cell.name + " †" * (cell.name in suite.HELD_OUT),
                f"{cell.n:,}",
                "-" if np.isnan(cell.ess) else f"{cell.ess:,.0f}",
                judged(percent(cell.covers[0]), cell.covers[0] >= 0.9 or cell.ess < 20),
                *map(percent, cell.covers[1:]),
                *map(_ratio, cell.width),
                percent(cell.ok[0]),
                *(judged(percent(share), share <= 0.08) for share in cell.silent[:2]),
            )


def _slow(fast, slow, share):
    return processes.two_scales(fast, slow, share), fast, lambda k: fast**k + share * slow**k


def _long(hurst):
    def covariance(k):
        return (abs(k - 1) ** (2 * hurst) + (k + 1) ** (2 * hurst)) / 2 - k ** (2 * hurst)

    return processes.fractional(hurst), 0, covariance


def _misfit(covariances, runs):
    """Minus twice the log-likelihood of Gaussian runs with an unknown mean, up to a constant."""
    steps = np.diff(np.diff(linalg.toeplitz(covariances), axis=0), axis=1)
    scores = linalg.solve_triangular(np.linalg.cholesky(steps), np.diff(runs).T, lower=True)
    return (scores * scores).sum(axis=0)


def oracle(runs):
    """What the data can show at all, to a method that is told the laws of two processes.

    One is the hard process, and the other its fast part alone. The oracle gives up on the runs that
    look most like the hard one, among them 5% of the other's, and is then counted as covering.
    Otherwise it gives the fast part's ideal interval, 1.05 times as wide.
    """
    header(f"an oracle's coverage, n = {SIZES[0]:,}", "mean", suite.statistic(suite.P))
    lags, rng = np.arange(float(SIZES[0])), np.random.default_rng(0)
    for hard, fast, covariance in _slow(0, 0.998, 0.02), _slow(0.8, 0.999, 0.05), _long(0.6):
        pair = hard, processes.ar1(fast, mean=1)
        data = np.array([each.draw(rng, len(lags)) for each in pair for _ in range(5 * runs)])
        odds = (_misfit(fast**lags, data) - _misfit(covariance(lags), data)).reshape(2, -1)
        given_up, shares = odds[0] > np.quantile(odds[1], 0.95), []
        for p in None, suite.P:
            estimates = np.quantile(data, p, axis=1) if p else data.mean(axis=1)
            truths = [[each.quantile(p) if p else each.mean] for each in pair]
            errors = abs(estimates.reshape(2, -1) - truths)
            shares.append(np.mean(given_up | (errors[0] <= 1.05 * np.quantile(errors[1], 0.95))))
        row(hard.name, *map(percent, shares))


def _libraries(name, rng):
    data, truth = suite.PROCESSES[name].draw(rng, SIZES[0]), suite.truth(name, None)
    theirs = [abs(data.mean() - truth) <= peers.half_width(peer, data) for peer in peers.NAMES]
    return truth in suite.estimator(None, data).interval(method="auto"), *theirs


def libraries(runs):
    header(f"mean, n = {SIZES[0]:,}", "auto", *peers.NAMES)
    for name in "i.i.d. exponential", "AR(1) 0.97", "M/M/1 0.8", "M/M/1 0.9", "switching chain":
        row(name, *map(percent, replicated(partial(_libraries, name), name, runs).mean(axis=0)))


def _walk(rng, n):
    return rng.standard_normal(n).cumsum()


def _overloaded(rng, n):
    return processes.waits(rng.standard_exponential(n), rng.standard_exponential(n) / 1.05)


def _says_ok(draw, n, p, rng):
    return suite.estimator(p, draw(rng, n), warmup="auto").interval().status == "ok"


def unsteady(runs):
    header("says ok, %", *(f"n = {n:,}" for n in (200, *SIZES)))
    for name, draw in ("random walk", _walk), ("M/M/1 1.05", _overloaded):
        for p in None, suite.P:
            jobs = (partial(_says_ok, draw, n, p) for n in (200, *SIZES))
            shares = [replicated(job, name, runs).mean() for job in jobs]
            row(f"{name}, {suite.statistic(p)}", *(judged(percent(s), s < 0.02) for s in shares))


def _skew(name, n, p, rng):
    estimator = suite.estimator(p, suite.PROCESSES[name].draw(rng, n))
    each = estimator.interval(), estimator.interval(skew=True), estimator.interval(method="auto")
    return [[suite.truth(name, p) in ci for ci in each], [ci.half_width for ci in each]]


def skew(runs):
    header("n = 5,000", "OB-I", "`skew=True`", "auto", "width of `skew=True`", "of auto")
    for name in "M/M/1 0.9", "M/Pareto/1 0.6", "AR(1) 0.9":
        for p in None, suite.P:
            suite.truth(name, p)
            table = replicated(partial(_skew, name, 5000, p), name, runs)
            (plain, *others), widths = table[:, 0].mean(axis=0), np.median(table[:, 1], axis=0)
            covers = (judged(percent(share), share >= 0.88) for share in others)
            ratios = map(_ratio, widths[1:] / widths[0])
            row(f"{name}, {suite.statistic(p)}", percent(plain), *covers, *ratios)


def _warmup(p, rng):
    steady, n = processes.ar1(0.9), 20_000
    far, calm = processes.ar1(0.9, first=50).draw(rng, n), steady.draw(rng, n)
    ci = suite.estimator(p, far, warmup="auto").interval()
    dropped = [
        suite.estimator(p, data, warmup="auto").discarded / n
        for data in (calm, processes.mm1(0.9, first=None).draw(rng, n))
    ]
    truth = steady.quantile(p) if p else steady.mean
    return truth in ci, ci.half_width, suite.estimator(p, calm).interval().half_width, *dropped


def warmup(runs):
    header("n = 20,000", "coverage", "width / stationary", "dropped of AR(1), %", "of M/M/1, %")
    for p in None, suite.P:
        covered, far, calm, *dropped = replicated(partial(_warmup, p), "warmup", runs).mean(axis=0)
        row(
            suite.statistic(p),
            judged(percent(covered), covered >= 0.92),
            judged(f"{far / calm:.2f}", far / calm <= 1.15),
            *(judged(percent(share), share < 0.05) for share in dropped),
        )


if __name__ == "__main__":
    parts = auto, status, cells, oracle, libraries, unsteady, skew, warmup
    study.main(__doc__, {part.__name__: part for part in parts})
