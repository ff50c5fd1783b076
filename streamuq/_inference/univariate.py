"""Quantiles of |T| in one dimension, by numerical integration.

|T| > t says that a quadratic form with one positive eigenvalue is positive. For such a form Craig's
formula for the normal tail turns Imhof's oscillating integral into a smooth, positive one:

    P(|T| > t) = 2 / pi * integral over (0, pi / 2) of prod(1 + mu / sin(a) ** 2) ** -0.5 da,

with mu the negative eigenvalues over the positive one. The form is a rank-one update of the
spectrum, so the determinant lemma gives the product without another eigen-decomposition, and t
follows from r = (positive eigenvalue) / t ** 2 by the secular equation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from streamuq._inference.spectrum import Spectrum


def quantile(law: Spectrum, level: float) -> float:
    weights, lean = law.weights, law.lean**2
    # With cot(a) = exp(y) the trapezoid rule converges geometrically.
    y = np.arange(-12.0, 10 - math.log(level), 0.35)
    density, inverse_sine = 1 / np.cosh(y), 1 + np.exp(2 * y)
    terms, leaning = inverse_sine[:, None] * weights, bool(lean.any())

    def squared(r: float) -> float:
        return law.free / r + float((lean / (r + weights)).sum())

    def excess(log_r: float) -> float:
        r = math.exp(log_r)
        power = law.repeats * np.log1p(terms / r).sum(axis=1)
        if leaning:
            power += np.log(
                (law.free / r + (r / (r + terms)) @ (lean / (r + weights))) / squared(r)
            )
        outside, inside = density @ np.exp(-power / 2), density @ -np.expm1(-power / 2)
        return math.log(max(outside, 1e-300) * level / (max(inside, 1e-300) * (1 - level)))

    guess = max(-NormalDist().inv_cdf((1 - level) / 2), level)
    return math.sqrt(squared(math.exp(_root(excess, -2 * math.log(guess)))))


def _root(rising: Callable[[float], float], guess: float) -> float:
    """The Illinois method. Importing scipy.optimize takes longer than a first call may."""
    a, at_a = guess, rising(guess)
    stride = math.copysign(0.5, -at_a)
    while (at_b := rising(b := a + stride)) * at_a > 0:
        a, at_a, stride = b, at_b, 2 * stride
    while abs(at_b) > 1e-6 and abs(b - a) > 1e-9:
        c = b - at_b * (b - a) / (at_b - at_a)
        at_c = rising(c)
        a, at_a = (b, at_b) if at_c * at_b < 0 else (a, at_a / 2)
        b, at_b = c, at_c
    return b
