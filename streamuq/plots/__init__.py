"""Pictures of results, from the ``plot`` extra.

Each function draws on ``ax``, or on a new figure, and returns the Axes. A ``label`` is shown as
plain text. A status other than ``ok``, and an interval without bounds, are always shown: a picture
must not look more certain than the result behind it.
"""

from streamuq._extras import require

require("matplotlib", "plot")

# ruff: noqa: E402
from streamuq.plots._change import change
from streamuq.plots._results import band, comparison, error, region
from streamuq.plots._runs import batch_sizes, convergence, history

__all__ = [
    "band",
    "batch_sizes",
    "change",
    "comparison",
    "convergence",
    "error",
    "history",
    "region",
]
