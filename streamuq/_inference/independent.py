"""What can be said of observations that are declared independent."""

from __future__ import annotations

import math

import numpy as np

from streamuq._arrays import Array, Value, rms
from streamuq._inference import status
from streamuq._inference.diagnostics import Diagnosis
from streamuq._inference.status import Status, Verdict
from streamuq._thresholds.independent import FEWEST_INDEPENDENT, MIXTURE, PLAINLY_CORRELATED

NOT_INDEPENDENT = Verdict(
    Status.CORRELATED,
    "The observations are plainly correlated, though they are declared independent, so the "
    "interval is too narrow; leave out independent=True.",
)


def diagnose(recent: Array, n: int) -> Diagnosis:
    """The only guard is on the correlation between neighbours in the latest influence values."""
    centred = recent - recent[0]
    centred -= centred.mean(axis=0)
    scale = rms(centred)
    if not np.isfinite(scale).all():
        return Diagnosis(status.UNDEFINED)
    unit = centred / np.where(scale > 0, scale, 1.0)
    # Over the root of their own squares, the products of a few rare values cannot pass for proof.
    products = unit[1:] * unit[:-1]
    proof = products.sum(axis=0) / np.sqrt(np.maximum((products**2).sum(axis=0), 1e-300))
    plain = (proof > PLAINLY_CORRELATED) & (
        products.sum(axis=0) > math.sqrt(len(unit)) * PLAINLY_CORRELATED
    )
    skew = float(np.abs((unit**3).mean(axis=0)).max()) / math.sqrt(n)
    verdict = NOT_INDEPENDENT if plain.any() else status.OK
    return Diagnosis(
        status.FEW_OBSERVATIONS if n < FEWEST_INDEPENDENT else verdict, n, n, skew, skew
    )


def student(freedom: Value, level: float) -> Value:
    """The quantile of |t| to all its digits, since users will hold it against their own."""
    from scipy.special import stdtrit

    return -stdtrit(freedom, (1 - level) / 2)


def level_at_all_times(n: int, level: float) -> float:
    """Student's intervals of this level, one for each n, all hold at once with chance ``level``.

    It is exact for normal data: the bound is where a mixture of the t statistic's likelihood
    ratios, which is a martingale, reaches 1 / (1 - level).
    """
    from scipy.special import stdtr

    root = ((1 - level) ** 2 * MIXTURE / (n + MIXTURE)) ** (1 / max(n, 1))
    if (room := root - MIXTURE / (n + MIXTURE)) <= 0:
        return 1.0
    return 1 - 2 * float(stdtr(n - 1, -math.sqrt((n - 1) * (1 - root) / room)))


def ranks(n: int, p: float, level: float) -> tuple[int, int]:
    """The ranks, from 0, of the order statistics that enclose the p-quantile; -1 or n for none."""
    from scipy.special import bdtr, bdtrc

    reach = int(5 * math.sqrt(n * p * (1 - p)) * max(1, -math.log10(1 - level) / 2)) + 20
    near = np.arange(max(int(n * p) - reach, 0), min(int(n * p) + reach, n))
    tail = (1 - level) / 2
    low, high = (bdtr(near, n, p) <= tail).sum() - 1, (bdtrc(near, n, p) > tail).sum()
    return int(near[0] + low), int(near[0] + high)
