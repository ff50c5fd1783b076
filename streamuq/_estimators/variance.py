from __future__ import annotations

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.moments import Moments
from streamuq._estimators.summed import FromMoments


class Variance(FromMoments):
    """The variance of the observations, with divisor n as ``numpy.var``, in O(sqrt n) memory.

    >>> variance = Variance()
    >>> variance.update_many([1e9 + 1, 1e9 + 3, 1e9 + 1, 1e9 + 3])
    >>> variance.get()
    1.0
    """

    def _value(self, part: Moments, first: Array) -> Array:
        return part.spread**2

    def _linear(self, part: Moments, whole: Moments, first: Array) -> Array:
        scale = np.where(whole.spread > 0, whole.spread, 1.0)
        result: Array = (np.hypot(part.spread, part.shift - whole.shift) / scale) ** 2
        return result

    def _settling(self, blocks: Array) -> Array:
        means = super()._settling(blocks)
        spreads = np.hypot(blocks[:, moments.SPREAD], means - np.median(means, axis=0))
        return np.hstack([means, spreads])
