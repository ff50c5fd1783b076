"""Other libraries' 95% intervals, each by its default method."""

from __future__ import annotations

import contextlib
import io
import json
import logging
import math
import warnings

import numpy as np

logging.disable(logging.WARNING)
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz
    import kim_convergence
    from arch.covariance.kernel import Bartlett
    from pymbar import timeseries

Z = 1.959964


def _arviz(x, p):
    mcse = arviz.mcse(x[None], method="quantile", prob=p) if p else arviz.mcse(x[None])
    return Z * float(np.ravel(mcse)[0])


def _arch(x):
    return Z * math.sqrt(Bartlett(x).cov.long_run[0, 0] / len(x))


def _pymbar(x):
    return Z * math.sqrt(x.var() * timeseries.statistical_inefficiency(x) / len(x))


def _kim(x):
    return kim_convergence.ucl_methods["uncorrelated_sample"]().ucl(x)


def _textbook(x):
    return Z * x.std() / math.sqrt(len(x))


_MEAN_ONLY = {
    "arch": _arch,
    "pymbar": _pymbar,
    "kim-convergence": _kim,
    "i.i.d. formula": _textbook,
}
NAMES = ["ArviZ", *_MEAN_ONLY]


def half_width(name, x, p=None):
    """A library that refuses the data gets 0, and so misses. Only ArviZ takes a quantile."""
    with warnings.catch_warnings(), contextlib.suppress(Exception):
        warnings.simplefilter("ignore")
        return np.nan_to_num(_arviz(x, p) if name == "ArviZ" else _MEAN_ONLY[name](x))
    return 0.0


def kim_stop(x, relative):
    """Run kim-convergence's run length control on ``x``: its mean, half-width and n."""
    used = 0

    def more(count):
        nonlocal used
        used += count
        return x[used - count : used]

    with (
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        report = kim_convergence.run_length_control(
            more,
            maximum_run_length=len(x),
            relative_accuracy=relative,
            absolute_accuracy=None,
            fp="return",
            fp_format="json",
        )
    found = json.loads(report)
    return found["mean"], found["upper_confidence_limit"], used
