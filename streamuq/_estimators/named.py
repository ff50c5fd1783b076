"""The estimators of the built-in statistics. Their ``options`` are those of ``Estimator``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, Unpack

from streamuq._arrays import Array
from streamuq._estimators.estimator import Estimator
from streamuq._statistics import functional, mean, moments, quantile, tail_mean
from streamuq._stream.options import Keywords


class Mean(Estimator):
    """The long-run mean, in O(sqrt n) memory.

    Args:
        options: ``warmup``, ``window``, ``period`` and the other keywords of ``Estimator``.

    >>> import numpy as np
    >>> mean = Mean()
    >>> mean.update_many(np.random.default_rng(0).exponential(2.0, 10_000))
    >>> mean.interval()
    1.986 [1.919, 2.053] (95% OB-I, n=10,000, ok)
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(mean.Mean(), **options)


class Probability(Estimator):
    """The chance of being beyond a threshold, or between two, in O(sqrt n) memory.

    Args:
        above: The event is to be strictly above this,
        below: or strictly below this, or both.
        options: The keywords of ``Estimator``.

    >>> late = Probability(above=10)
    >>> late.update_many([3, 12, 10, 25])
    >>> late.get()
    0.5
    """

    def __init__(
        self, above: float | None = None, below: float | None = None, **options: Unpack[Keywords]
    ) -> None:
        super().__init__(mean.Probability(above, below), **options)


class Variance(Estimator):
    """The variance of the observations, with divisor n as ``numpy.var``, in O(sqrt n) memory.

    Args:
        options: The keywords of ``Estimator``.

    >>> variance = Variance()
    >>> variance.update_many([1e9 + 1, 1e9 + 3, 1e9 + 1, 1e9 + 3])
    >>> variance.get()
    1.0
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(moments.Variance(), **options)


class Ratio(Estimator):
    """The sum of the numerators over the sum of the denominators, in O(sqrt n) memory.

    An observation is the pair (numerator, denominator), of two numbers or of two equally long
    vectors. While the denominators of a batch sum to zero the paper's methods give no interval.

    Args:
        options: The keywords of ``Estimator``.

    >>> cost_per_unit = Ratio()
    >>> cost_per_unit.update_many([(10, 2), (20, 3)])
    >>> cost_per_unit.get()
    6.0
    """

    def __init__(self, **options: Unpack[Keywords]) -> None:
        super().__init__(moments.Ratio(), **options)


class Quantile(Estimator):
    """The ``p``-quantile; a list of probabilities shares one store.

    Args:
        p: A probability strictly between 0 and 1, or a list of them.
        interpolation: ``"inverted_cdf"``, the paper's definition, or numpy's ``"linear"``.
        memory: ``"exact"`` keeps every observation; ``"bounded"`` a few megabytes of sketches.
        options: The keywords of ``Estimator``.

    >>> quartiles = Quantile([0.25, 0.75])
    >>> quartiles.update_many(range(1, 101))
    >>> quartiles.get()
    array([25., 75.])
    """

    def __init__(
        self,
        p: float | Sequence[float],
        interpolation: Literal["inverted_cdf", "linear"] = "inverted_cdf",
        memory: Literal["exact", "bounded"] = "exact",
        **options: Unpack[Keywords],
    ) -> None:
        super().__init__(quantile.Quantile(p, interpolation, memory), **options)


class TailMean(Estimator):
    """The mean of the largest share 1 - ``p`` of the observations: the expected long delay.

    This is the conditional value at risk. It keeps every observation.

    Args:
        p: A probability strictly between 0 and 1, or a list of them.
        options: The keywords of ``Estimator``.

    >>> worst_tenth = TailMean(0.9)
    >>> worst_tenth.update_many(range(1, 101))
    >>> worst_tenth.get()
    95.5
    """

    def __init__(self, p: float | Sequence[float], **options: Unpack[Keywords]) -> None:
        super().__init__(tail_mean.TailMean(p), **options)


class Functional(Estimator):
    """A function of the observations, which must obey a central limit theorem; a maximum does not.

    The function is called only when a result is asked for: once for each batch and, whenever the
    diagnostics are renewed, about a thousand times on short stretches of the run pieced together.

    Args:
        function: Maps a copy of some observations, 1-D for numbers and with a row an observation
            for vectors, to a number or an array.
        options: The keywords of ``Estimator``.

    >>> import numpy as np
    >>> spread = Functional(np.std)
    >>> spread.update_many([4, 8, 4, 8])
    >>> spread.get()
    2.0
    """

    def __init__(self, function: Callable[[Array], Any], **options: Unpack[Keywords]) -> None:
        super().__init__(functional.Functional(function), **options)
