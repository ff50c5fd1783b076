"""The (s, S) inventory of Jeon, Chu, Pasupathy and Shashaani: its daily costs and their exact law.

Each day orders arrive, then an exponential demand is met or backlogged. If the position (net stock
plus all on order) is now below s, an order raises it to S; that order arrives at the start of day
t + L + 1, with L Poisson, so orders may overtake each other. The day costs 36 an order, 2 a unit
ordered, 1 a unit on hand and 4 a unit of backlog.

The law is exact because demands are the gaps of a Poisson process. An order is then S - s plus an
exponential, and is independent of the 1 + Poisson days since the order before it. So K outstanding
orders total K (S - s) plus a gamma variable, and only one integral is left to quadrature.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import cache

import numpy as np
from scipy import integrate, optimize, special, stats

from benchmarks.processes import Process

__all__ = ["daily_costs", "inventory"]

_LOW, _HIGH = 1000.0, 2000.0  # s and S.
_GAP = _HIGH - _LOW
_DEMAND, _LEAD = 100.0, 6.0  # Means.
_PER_ORDER, _PER_UNIT, _HOLDING, _BACKLOG = 36.0, 2.0, 1.0, 4.0
_WARMUP = 1000
_CYCLE = 1 + _GAP / _DEMAND  # The mean number of days between orders.
_AGES = np.arange(80)  # No cycle or lead time lasts longer, to within 1e-40.
_COUNTS = np.arange(12)  # Nor are more orders ever outstanding, to within 1e-30.


def inventory() -> Process:
    """Daily costs after a 1000-day warm-up, with their exact steady-state mean and quantiles."""

    def draw(rng, n):
        demands = rng.exponential(_DEMAND, _WARMUP + n)
        return daily_costs(demands, lambda orders: rng.poisson(_LEAD, orders))[_WARMUP:]

    return Process("(s, S) inventory", draw, _mean(), _quantile)


def daily_costs(demands, lead_times):
    """Each day's cost, from a full shelf. ``lead_times(count)`` gives those of all the orders."""
    total = np.cumsum(demands)
    days = _order_days(total)
    sizes = np.diff(total[days], prepend=0.0)
    arrivals = np.minimum(days + lead_times(len(days)) + 1, len(total))
    net = np.bincount(arrivals, sizes, len(total) + 1)[:-1].astype(float, copy=False)
    net -= demands
    np.cumsum(net, out=net)
    net += _HIGH
    costs = np.maximum(_HOLDING * net, -_BACKLOG * net, out=net)
    costs[days] += _PER_ORDER + _PER_UNIT * sizes
    return costs


def _order_days(total):
    """An order falls due once demand since the last exceeds S - s, whatever has arrived."""
    running, end, days = memoryview(total), len(total), []
    day = bisect_right(running, _GAP)
    while day < end:
        days.append(day)
        due, near = running[day] + _GAP, day + 16
        day = bisect_right(running, due, day, near if near < end and running[near] > due else end)
    return np.array(days, dtype=np.intp)


@cache
def _outstanding():
    """The law of the number of orders outstanding, by the age in days of the latest order."""
    law = np.zeros((2 * len(_AGES) + 1, len(_COUNTS)))
    law[:, 0] = 1
    cycle = stats.poisson.pmf(_AGES, _CYCLE - 1)
    for age in _AGES[::-1]:
        earlier, late = cycle @ law[age + 1 + _AGES], stats.poisson.sf(age - 1, _LEAD)
        law[age] = (1 - late) * earlier + late * np.append(0, earlier[:-1])
    return law[: len(_AGES)]


def _quiet_day(used):
    """The density of no order today, demand ``used`` since the last, and each count outstanding."""
    ages, rate = _AGES[:-1], used / _DEMAND
    gamma = np.exp(special.xlogy(ages, rate) - rate - special.gammaln(ages + 1)) / _DEMAND
    return gamma @ _outstanding()[1:] / _CYCLE


def _order_day(size):
    """The density of an order of ``size`` today, and each count of earlier orders outstanding."""
    earlier = np.append(_outstanding()[0, 1:], 0)
    return earlier * math.exp((_GAP - size) / _DEMAND) / _DEMAND / _CYCLE


def _on_order_below(limit, extra=0):
    """For each count of orders, the chance that they total under ``limit``."""
    excess, shape = (limit - _GAP * _COUNTS) / _DEMAND, _COUNTS + extra
    return np.where(shape, special.gammainc(np.maximum(shape, 1), excess.clip(0)), excess > 0)


def _stock_cost_cdf(level, cost):
    """The chance that net stock, ``level`` less what is on order, costs at most ``cost``."""
    return _on_order_below(level + cost / _BACKLOG) - _on_order_below(level - cost / _HOLDING)


def _stock_cost_mean(level):
    room, spread = level - _GAP * _COUNTS, _DEMAND * _COUNTS
    on_hand = room * _on_order_below(level) - spread * _on_order_below(level, extra=1)
    return (_HOLDING + _BACKLOG) * on_hand - _BACKLOG * (room - spread)


def _integral(function, start, end, kinks=()):
    inside = [kink for kink in kinks if start < kink < end] or None
    return integrate.quad(function, start, end, points=inside, epsabs=1e-11, limit=200)[0]


def _cdf(cost):
    steps = _HIGH - _GAP * _COUNTS  # Where the least total of each count of orders leaves stock.
    kinks = [*(steps + cost / _BACKLOG), *(steps - cost / _HOLDING)]
    quiet = _integral(lambda x: _quiet_day(x) @ _stock_cost_cdf(_HIGH - x, cost), 0, _GAP, kinks)
    rest = cost - _PER_ORDER
    if rest <= _PER_UNIT * _GAP:
        return quiet
    kinks = [(steps * rate + rest) / (rate + _PER_UNIT) for rate in (_BACKLOG, -_HOLDING)]
    return quiet + _integral(
        lambda size: _order_day(size) @ _stock_cost_cdf(_HIGH - size, rest - _PER_UNIT * size),
        _GAP,
        rest / _PER_UNIT,
        np.concatenate(kinks),
    )


@cache
def _quantile(p):
    if not 0 < p <= 1 - 1e-9:
        raise ValueError(f"p must be above 0 and at most 1 - 1e-9, not {p!r}")
    return optimize.brentq(lambda cost: _cdf(cost) - p, 0, 40_000, xtol=1e-8)


@cache
def _mean():
    quiet = _integral(lambda x: _quiet_day(x) @ _stock_cost_mean(_HIGH - x), 0, _GAP)
    end = _GAP + 40 * _DEMAND
    busy = _integral(lambda q: _order_day(q) @ _stock_cost_mean(_HIGH - q), _GAP, end, [_HIGH])
    return quiet + busy + (_PER_ORDER + _PER_UNIT * (_GAP + _DEMAND)) / _CYCLE
