from __future__ import annotations

import numpy as np

from streamuq._arrays import Array
from streamuq._batching.moments import Moments
from streamuq._estimators.summed import FromMoments


class Ratio(FromMoments):
    """The sum of the numerators over the sum of the denominators, in O(sqrt n) memory.

    An observation is the pair (numerator, denominator), of two numbers or of two equally long
    vectors. While the denominators of a batch sum to zero there is no interval.

    >>> cost_per_unit = Ratio()
    >>> cost_per_unit.update_many([(10, 2), (20, 3)])
    >>> cost_per_unit.get()
    6.0
    """

    def _accepts(self, shape: tuple[int, ...]) -> str | None:
        fits = shape[:1] == (2,) and super()._accepts(shape[1:]) is None
        return None if fits else "a pair (numerator, denominator) of numbers or of vectors"

    def _estimate_shape(self) -> tuple[int, ...]:
        return (self._shape or ())[1:]

    def _value(self, part: Moments, first: Array) -> Array:
        top, bottom = np.hsplit(first + part.shift, 2)
        # Centred sums give a denominator of zeros as zero only to within rounding.
        noise = 1e-13 * np.abs(np.hsplit(part.shift, 2)[1]).max(axis=0)
        result: Array = top / np.where(np.abs(bottom) > noise, bottom, np.nan)
        return result

    def _linear(self, part: Moments, whole: Moments, first: Array) -> Array:
        top, bottom = np.hsplit(part.shift, 2)
        result: Array = top - self._value(whole, first) * bottom
        return result
