"""The paper's three settings, run as programs and held against answers found another way.

A single 95% interval may fairly miss, so printed ones are given twice their width; coverage itself
is measured over replications.
"""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import image, pyplot
from scipy import optimize, stats

import streamuq as uq
from tests.rates import assert_rate_at_least, generators

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(capsys, monkeypatch):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        namespace = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out, namespace

    return run


def numbers(pattern, text):
    return np.array(re.findall(pattern.replace("#", r"(-?\d[\d.]*)"), text), dtype=float)


def exact_wait_quantile(p, rate=2.0, longest_gap=2.5):
    """With Erlang-2 service the wait's tail is a sum of two exponentials."""

    def root(sign):
        def excess(s):
            return rate - s - sign * rate * np.sqrt(-np.expm1(-s * longest_gap) / s / longest_gap)

        return optimize.brentq(excess, 1e-6, 2 * rate)

    decays = np.array([root(1), root(-1)])
    weights = decays[::-1] * (1 - decays / rate) ** 2 / (decays[::-1] - decays)
    return optimize.brentq(lambda x: weights @ np.exp(-decays * x) - (1 - p), 0, 100)


def test_queue_quantile(run):
    output, _ = run("queue_quantile.py")
    estimate, low, high = numbers(r"0.9-quantile: # \[#, #\]", output).T
    assert len(estimate) == 4
    assert abs(estimate[-1] - exact_wait_quantile(0.9)) < high[-1] - low[-1] < 0.2 * estimate[-1]
    assert "n=300,000, ok)" in output
    ((below, above),) = numbers("of the error: # to #", output)
    assert below < 0 < above < high[-1] - low[-1]


def test_inventory_curve(run, tmp_path):
    output, example = run("inventory_curve.py", tmp_path / "curve.png")
    pyplot.close("all")
    day, estimate, low, high = numbers(r"\n *# +# +# to #", output).T
    rng = np.random.default_rng(1)
    reference = np.quantile([example["stock_path"](rng) for _ in range(20_000)], 0.2, axis=0)
    assert day.tolist() == list(range(4, 41, 4))
    assert (abs(estimate - reference[3::4]) < high - low).all()
    # No order is likely to have come by day 4, so stock is 2000 less a gamma variable.
    assert abs(estimate[0] - (2000 - stats.gamma.ppf(0.8, 4, scale=100))) < high[0] - low[0]
    bonferroni = uq.critical_value("OB-I", 0.2, level=1 - 0.05 / 40) / uq.critical_value(
        "OB-I", 0.2
    )
    assert 1 < numbers("is # times as wide", output).item() < bonferroni
    assert image.imread(tmp_path / "curve.png").std() > 0


def test_tolls(run):
    output, example = run("tolls.py")
    estimate, low, high = numbers(r"# \[#, #\]", output).T
    assert (abs(estimate - example["exact_tolls"]()) < high - low).all()
    assert (high - low < 0.1 * estimate).all()
    assert re.search(r"region about .* volume .*n=50,000, ok", output)
    assert re.search("The rounded tolls, .* are outside", output)


def test_the_region_covers_the_exact_tolls():
    example, hits = runpy.run_path(str(EXAMPLES / "tolls.py")), []
    for rng in generators(12):
        tolls = uq.Functional(example["best_tolls"], interval_batches=uq.Proportional(0.2, 1000))
        tolls.update_many(example["traffic"](rng, 10_000))
        hits.append(example["exact_tolls"]() in tolls.region())
    assert_rate_at_least(hits, 0.95)
