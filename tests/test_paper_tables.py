"""The inventory model, and the command that reproduces the paper's tables."""

import re

import numpy as np
import pytest
from scipy import stats

from benchmarks.inventory import daily_costs, inventory
from benchmarks.paper import critical, experiments, summaries, targets
from benchmarks.paper.__main__ import main
from benchmarks.paper.published import TABLES
from tests.rates import assert_rate_at_least, generators


def day_by_day(demands, leads):
    net, pending, costs, leads = 2000.0, [], [], iter(leads)
    for day, demand in enumerate(demands):
        net += sum(size for due, size in pending if due == day) - demand
        pending = [(due, size) for due, size in pending if due > day]
        position = net + sum(size for _, size in pending)
        cost = max(net, 0) + 4 * max(-net, 0)
        if position < 1000:
            pending.append((day + next(leads) + 1, 2000 - position))
            cost += 36 + 2 * (2000 - position)
        costs.append(cost)
    return costs


@pytest.mark.parametrize("days", [0, 1, 5, 17, 5000])
@pytest.mark.parametrize(("demand", "lead"), [(100, 6), (100, 0), (10, 6), (900, 30)])
@pytest.mark.parametrize("ties", [False, True])
def test_costs_equal_a_plain_loop(rng, days, demand, lead, ties):
    demands, leads = rng.exponential(demand, days), rng.poisson(lead, days)
    if ties:  # The position then often lands exactly on s, which places no order.
        demands = demands.round(-2)
    costs = daily_costs(demands, lambda count: leads[:count])
    np.testing.assert_allclose(costs, day_by_day(demands, leads), atol=1e-6)


def test_a_draw_is_what_follows_the_warm_up():
    twin = np.random.default_rng(0)
    expected = day_by_day(twin.exponential(100, 1300), twin.poisson(6, 1300))[1000:]
    np.testing.assert_allclose(inventory().draw(np.random.default_rng(0), 300), expected)


def test_the_exact_law_agrees_with_simulation():
    model, shares = inventory(), [0.01, 0.2, 0.5, 0.9, 0.95, 0.99, 0.9999]
    limits = np.array([model.quantile(p) for p in shares])
    runs = (model.draw(rng, 100_000) for rng in generators(50))
    found = [[run.mean(), *(run <= limits[:, None]).mean(axis=1)] for run in runs]
    chances = stats.ttest_1samp(found, [model.mean, *shares]).pvalue
    assert chances.min() > 0.001 / len(chances)


@pytest.mark.parametrize("p", [0, 1, 90, float("nan")])
def test_a_quantile_needs_a_probability(p):
    with pytest.raises(ValueError, match="p must be above 0"):
        inventory().quantile(p)


@pytest.mark.parametrize("make", [experiments.gamma, experiments.costs])
def test_fob_intervals_cover_and_are_as_wide_as_published(make):
    experiment = make()
    answers = experiments.answers(experiment, 1000, 300, overlaps=["FOB"], errors=False)
    widths, table = answers["half-width", "FOB-I"], TABLES[experiment.name]
    hits = abs(answers["centre", "FOB-I"] - experiment.truth) <= widths
    assert_rate_at_least(hits, table["coverage", "FOB-I"][1] / 100)
    assert summaries.average(widths).agrees(table["half-width", "FOB-I"][1])
    assert not summaries.average(1.3 * widths).agrees(table["half-width", "FOB-I"][1])


def test_the_error_of_an_rmse_counts_both_sets_of_runs():
    def figure(rng):
        target = summaries.true_value("bias", rng.normal(0, 2, 400))
        return summaries.rmse(rng.normal(1, 1, 100), target)

    found = [figure(rng) for rng in generators(300)]
    misses = np.array([abs(each.value - np.sqrt(2)) / each.error for each in found])
    assert_rate_at_least(misses < stats.norm.ppf(0.975), 0.95)
    assert_rate_at_least(misses > stats.norm.ppf(0.75), 0.5)


def test_rescaling_changes_only_the_critical_value():
    answers = experiments.answers(experiments.gamma(), 500, 2, errors=False)
    student = stats.t.ppf(0.975, 4) * np.sqrt(5 / 4)
    scaled = critical.rescaled(answers, {"OB-I": student / 2, "OB-II": student})
    for variant, ratio in ("NOB-I", 0.5), ("NOB-II", 1):
        row = "half-width", variant
        np.testing.assert_allclose(scaled[row], ratio * answers[row], rtol=0.003)
    expected = 2 * stats.t.cdf(2 / np.sqrt(5 / 4), 4) - 1
    assert critical.limiting_coverage(answers, "NOB-I", 2) == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("name", "quantity", "within", "beyond"),
    [
        ("gamma", "coverage", 0.5, 0.7),
        ("gamma", "std", -0.5, -0.7),
        ("inventory", "half-width", 10.7, 10.8),
        ("inventory", "coverage", -3.9, -4.1),
    ],
)
def test_a_target_is_missed_just_beyond_its_tolerance(name, quantity, within, beyond):
    def misses(gap):
        tables = {
            table: {row: [summaries.Figure(v, 0.1, 0.1) for v in rows[row]] for row in rows}
            for table, rows in TABLES.items()
        }
        row = tables[name][quantity, "FOB-I"]
        row[-1] = row[-1]._replace(value=row[-1].value + gap)
        return [miss for target in targets.TARGETS for miss in targets.misses(target, tables)]

    assert misses(within) == []
    (miss,) = misses(beyond)
    assert miss.startswith(f"{quantity}, FOB-I at n = 5000")


def test_the_command_prints_every_published_figure_and_fails_on_a_miss(capsys):
    status = main(["--runs", "3"])  # Three runs cannot give a coverage within 4 points of 93%.
    output = capsys.readouterr().out
    assert status == 1
    assert "MISSED: inventory, FOB-I coverage" in output
    for table in TABLES.values():
        for row, figures in table.items():
            cells = "".join(rf" [\d.]+ ± [\d.]+ \({figure}\)( †)? \|" for figure in figures)
            assert re.search(rf"{', '.join(row)} \|{cells}", output)
    assert "by batch size" in output


def test_the_command_refuses_too_few_runs(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--runs", "1"])
    assert "--runs must be at least 2" in capsys.readouterr().err
