"""The inventory model, and the command that reproduces the paper's tables."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.inventory import daily_costs, inventory
from tests.rates import generators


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
