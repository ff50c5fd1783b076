"""What ``observe`` returns."""

from __future__ import annotations

from typing import Any

from streamuq import ChangeDetector, Estimator, Monitor, Summary
from streamuq._checkpoint import StrPath
from streamuq.integrations._names import label
from streamuq.integrations._simpy_feeds import each, estimator_of


class Observer(Summary):
    """A resource's figures, as a ``Summary``: print it, pool it, or give it to a stopping rule.

    Each figure has its own name in the summary. In a list the first estimator has that name, and
    the others add what they estimate: ``"waits quantile_0.9"``. A copy or a pickle holds the
    figures up to now, and nothing of the model.

    Args:
        waits, queue_length, utilisation, reneged: Also its attributes. Each is what ``observe``
            feeds: an estimator, a monitor or a detector, a tuple of them, or None.

    >>> import simpy, streamuq as uq
    >>> from streamuq.integrations.simpy import observe
    >>> seen = observe(simpy.Resource(simpy.Environment()), waits=[uq.Mean(), uq.Quantile(0.9)])
    >>> list(seen)
    ['waits', 'waits quantile_0.9', 'reneged', 'queue_length', 'utilisation']
    >>> seen.queue_length is seen["queue_length"]
    True
    """

    incidental = ("reneged",)  # In most models it is 0, which no relative precision fits.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(
        self, waits: Any, queue_length: Any, utilisation: Any, reneged: Any = None
    ) -> None:
        self.waits, self.reneged = waits, reneged
        self.queue_length, self.utilisation = queue_length, utilisation
        metrics: dict[str, Any] = {}
        for figure, given in self.__getstate__().items():
            for estimator in map(estimator_of, each(given)):
                if isinstance(estimator, Estimator):
                    name = f"{figure} {label(estimator)}" if figure in metrics else figure
                    metrics[f"{name} {len(metrics)}" if name in metrics else name] = estimator
        self._metrics = metrics
        if metrics:  # There are none if it only feeds detectors.
            super().__init__(metrics)

    def live(self) -> Summary:
        """The same estimators in a plain ``Summary``."""
        return Summary(self)

    def save(self, path: StrPath) -> None:
        """Write a checkpoint, which loads as a plain ``Summary``."""
        self.live().save(path)

    def __repr__(self) -> str:
        watchers = [
            f"{figure}: {sink!r}"
            for figure, given in self.__getstate__().items()
            for sink in each(given)
            if isinstance(sink, Monitor | ChangeDetector)
        ]
        return "\n".join([super().__repr__()] * bool(self) + watchers)

    def __getstate__(self) -> dict[str, Any]:
        figures = "waits", "reneged", "queue_length", "utilisation"
        return {figure: getattr(self, figure) for figure in figures}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Observer.__init__(self, **state)
