"""What a model's run puts out, as it comes back from a worker, and the results of many runs."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sized
from contextlib import nullcontext, suppress
from itertools import chain, islice
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from streamuq._estimators.estimator import Estimator, check_estimator, feed
from streamuq._estimators.named import Mean
from streamuq._estimators.pool import Pool, mismatch
from streamuq._estimators.summary import Summary, named_columns, naming
from streamuq._parallel.repeats import Trace
from streamuq._statistics.evaluation import BatchError
from streamuq._statistics.identity import describe, same
from streamuq._stream.observations import as_bulk
from streamuq._thresholds.speed import BUFFERED

Model = Callable[[np.random.Generator], Any]
Template = Estimator | Summary | None
LONGEST_RUN = 10**6  # Of a generator, which may be endless.


class Output(NamedTuple):
    """A number or an estimator for each metric. A lone metric has the name None."""

    metrics: dict[str | None, Any]
    plain: bool = False  # Whether the model gave only observations, of a lone metric.
    incidental: tuple[str, ...] = ()


def checked_template(estimator: object) -> Template:
    if isinstance(estimator, Mapping):
        return Summary(estimator).fresh()
    return None if estimator is None else check_estimator("estimator", estimator).fresh()


def template_for(template: Template, name: str | None) -> Estimator:
    if not isinstance(template, Summary):
        return Mean() if template is None else template
    if name is None or name not in template:
        given = "one result, with no name" if name is None else repr(name)
        raise ValueError(f"the model gives {given}, but the metrics are {list(template)}")
    return check_estimator("estimator", template[name])


def one_run(
    simulate: Model,
    template: Template,
    length: int | None,
    rng: np.random.Generator,
    trace: Trace,
    only: str | None = None,
) -> Output:
    """What a worker does: run the model once, and feed any observations to fresh estimators.

    With ``only``, the other named metrics are left out.
    """
    output = simulate(rng)
    if isinstance(output, Mapping):
        metrics, incidental = _flattened(output)
    elif output is None:
        raise TypeError("the model returns None, and not its result or its observations")
    elif _is_result(output):
        metrics, incidental = {None: output}, ()
    elif isinstance(template, Estimator) and only is None:
        return Output({None: _fed(template, output, length, trace)}, plain=True)
    else:
        metrics, incidental = _as_table(output, template, length), ()
    if isinstance(template, Summary):  # What is incidental need not be asked for.
        metrics = {k: v for k, v in metrics.items() if k not in incidental or k in template}
    if only is not None and None not in metrics:
        if only not in metrics:
            raise ValueError(f"the model gives no metric {only!r}, but {list(metrics)}")
        metrics = {only: metrics[only]}

    figures = []
    for name, value in metrics.items():
        with _about(name):
            if isinstance(value, Estimator):
                _check_own(value, None if name in incidental else template, name)
                figures += _figures(value)
            elif _is_result(value):
                figures.append(value)
            else:
                metrics[name] = _fed(template_for(template, name), value, length, trace)
    trace.add([figures])
    return Output(metrics, incidental=incidental)


def _about(name: str | None) -> Any:
    return nullcontext() if name is None else naming(name)


def _is_result(value: object) -> bool:
    """Whether it stands for a whole run, and is not the run's observations."""
    lone = isinstance(value, np.ndarray | np.generic) and not value.ndim
    return lone or isinstance(value, Number | Estimator | None)


def _flattened(output: Mapping[Any, Any]) -> tuple[dict[str | None, Any], tuple[str, ...]]:
    """The metrics of ``{"desk": observer}`` are "desk waits" and so on."""
    metrics: dict[str | None, Any] = {}
    incidental = list(getattr(output, "incidental", ()))
    for name, value in output.items():
        if not isinstance(name, str):
            raise TypeError(f"the name of a metric must be text, not {name!r}")
        inner, spare = _flattened(value) if isinstance(value, Mapping) else ({None: value}, ())
        for part, each in inner.items():
            if (whole := name if part is None else f"{name} {part}") in metrics:
                raise ValueError(f"the model gives two metrics called {whole!r}")
            metrics[whole] = each
        incidental += [f"{name} {part}" for part in spare]
    if not metrics:
        raise ValueError("the model gives no metrics")
    return metrics, tuple(incidental)


def _as_table(output: Any, template: Template, length: int | None) -> dict[str | None, Any]:
    """The columns of a table or of rows that are dicts; or else one column with no name."""
    if (columns := named_columns(output)) is not None:
        return dict(columns.items())
    items = as_bulk(output)
    if isinstance(items, np.ndarray):
        return {None: items}
    items = islice(items, length or (None if isinstance(output, Sized) else LONGEST_RUN))
    head = [copy.copy(x) for x in islice(items, 1)]
    if not isinstance(template, Summary) and not (head and isinstance(head[0], Mapping)):
        return {None: chain(head, items)}
    names = template if isinstance(template, Summary) else head[0]
    summary = Summary({name: template_for(template, name).fresh() for name in names})
    for item in chain(head, items):
        summary.feed(item)
    return dict(summary.items())


def _fed(template: Estimator, output: Any, length: int | None, trace: Trace) -> Estimator:
    estimator, items = template.fresh(), as_bulk(output)
    most = length or (None if isinstance(output, Sized) else LONGEST_RUN)
    chunks: Iterable[Any]
    if isinstance(items, np.ndarray):
        chunks = [items[:most]]
    else:  # Copied, since a model may yield one array again and again, changed in place.
        copies = (x if type(x) is float else copy.copy(x) for x in islice(items, most))
        chunks = iter(lambda: [*islice(copies, BUFFERED)], [])
    for chunk in chunks:
        feed(estimator, chunk)
        trace.add([x for x, _ in chunk] if template.options.needs_time else chunk)
    return estimator


def _check_own(own: Estimator, template: Template, name: str | None) -> None:
    wanted = template_for(template, name)
    if template and not (wanted.options.independent or same(own.statistic, wanted.statistic)):
        raise ValueError(
            f"the model returns {own}, though {describe(wanted.statistic)} is asked for; leave out "
            "the estimator, as the model brings its own"
        )


def _figures(estimator: Estimator) -> list[float]:
    with suppress(BatchError):
        if (estimate := estimator.get()) is not None:
            return [*np.ravel(estimate).tolist()]
    return [math.nan]


class Runs:
    """One metric over the runs so far.

    A number from each run is one independent observation, and so is the estimate of a model's own
    estimator if the template is independent. Other estimators are pooled.
    """

    def __init__(self, template: Estimator) -> None:
        self.template, self.n = template, 0
        self.results: list[Any] = []
        self._observed: Estimator | None = None

    def add(self, result: Any) -> None:
        independent = self.template.options.independent
        if isinstance(result, Estimator) and independent and not result.options.independent:
            result = result.get()
        pooled = isinstance(result, Estimator)
        if self.results and pooled == bool(self._observed):
            raise TypeError("the model gives a number in some runs, and observations in others")
        if not pooled:
            self._observed = self._observed or _across_runs(self.template)
            self._observed.update(result)
        elif self.results and (fault := mismatch(self.results[0], result)):
            raise ValueError(f"pooled runs must {fault}")
        self.results.append(result)
        self.n += result.position() if pooled else 1

    def source(self) -> Estimator | Pool:
        return self._observed or Pool(self.results or [self.template])


def _across_runs(template: Estimator) -> Estimator:
    options = template.options
    if options.needs_time or options.span or options.period or options.warmup not in (0, "auto"):
        raise ValueError(
            f"the model gives one number a run, so the times, warm-up, window or period of "
            f"{template} have nothing to apply to"
        )
    return template.fresh(independent=True, warmup=0)


class Results:
    """All the metrics of one model. The first run names them, unless the template does."""

    def __init__(self, template: Template) -> None:
        self._template, self.runs = template, 0
        self._incidental: tuple[str, ...] = ()
        named = template.items() if isinstance(template, Summary) else ()
        self.metrics: dict[str | None, Runs] = {name: Runs(each) for name, each in named}

    @property
    def n(self) -> int:
        return max([each.n for each in self.metrics.values()], default=0)

    def source(self) -> Estimator | Pool | Summary | None:
        """What answers for the runs so far, once it is known what the metrics are."""
        sources = {name: each.source() for name, each in self.metrics.items()}
        if None in sources or not sources:
            return sources.get(None)
        summary = Summary({str(name): each for name, each in sources.items()})
        summary.incidental = self._incidental
        return summary

    def add(self, output: Output) -> None:
        self._incidental = output.incidental
        for name, result in output.metrics.items():
            if name not in self.metrics:
                template = template_for(self._template, name)
                if self.runs:
                    raise ValueError(
                        f"run {self.runs} gives the metric {name!r}, but run 0 gave "
                        f"{list(self.metrics)}; name them all in a Summary"
                    )
                self.metrics[name] = Runs(template)
            try:
                with _about(name):
                    self.metrics[name].add(result)
            except (TypeError, ValueError) as error:
                error.add_note(f"Raised for the result of run {self.runs}.")
                raise
        self.runs += 1
