"""Trustworthy error bars on a simulation while it runs.

The public interface is the names below, ``streamuq.plots`` and ``streamuq.integrations``. Numpy,
which every job needs, is imported at once; the rest is imported on first use, so that a short job
does not wait for the whole library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from streamuq._inference.critical import critical_value as critical_value

__version__ = "0.1.0"

_HOMES = {
    "_batching.schedules": "Fixed Power Proportional",
    "_change.alarm": "ChangeAlarm",
    "_change.detector": "ChangeDetector",
    "_checkpoint": "CheckpointError load",
    "_decisions.compare": "Comparison compare",
    "_decisions.select": "Selection select_best",
    "_decisions.summarize": "summarize",
    "_estimators.difference": "Difference",
    "_estimators.estimator": "Estimator",
    "_estimators.named": "Functional Mean Probability Quantile Ratio TailMean Variance",
    "_estimators.pool": "Pool pool",
    "_estimators.summary": "Summary",
    "_estimators.time_weighted": "TimeAverage TimeWeighted",
    "_inference.critical": "critical_value",
    "_inference.error": "ErrorDistribution",
    "_inference.interval": "Interval",
    "_inference.region": "Region",
    "_inference.status": "Status",
    "_sequential.alarm": "Alarm",
    "_sequential.monitor": "Monitor",
    "_sequential.precision": "Reason RunResult",
    "_sequential.replicate": "replicate",
    "_sequential.run": "run_until",
    "_sequential.stopping": "StoppingRule",
    "_statistics.base": "Statistic",
    "_statistics.evaluation": "BatchError",
    "_statistics.of_means": "FunctionOfMeans",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

if TYPE_CHECKING:
    from streamuq._batching.schedules import Fixed as Fixed
    from streamuq._batching.schedules import Power as Power
    from streamuq._batching.schedules import Proportional as Proportional
    from streamuq._change.alarm import ChangeAlarm as ChangeAlarm
    from streamuq._change.detector import ChangeDetector as ChangeDetector
    from streamuq._checkpoint import CheckpointError as CheckpointError
    from streamuq._checkpoint import load as load
    from streamuq._decisions.compare import Comparison as Comparison
    from streamuq._decisions.compare import compare as compare
    from streamuq._decisions.select import Selection as Selection
    from streamuq._decisions.select import select_best as select_best
    from streamuq._decisions.summarize import summarize as summarize
    from streamuq._estimators.difference import Difference as Difference
    from streamuq._estimators.estimator import Estimator as Estimator
    from streamuq._estimators.named import Functional as Functional
    from streamuq._estimators.named import Mean as Mean
    from streamuq._estimators.named import Probability as Probability
    from streamuq._estimators.named import Quantile as Quantile
    from streamuq._estimators.named import Ratio as Ratio
    from streamuq._estimators.named import TailMean as TailMean
    from streamuq._estimators.named import Variance as Variance
    from streamuq._estimators.pool import Pool as Pool
    from streamuq._estimators.pool import pool as pool
    from streamuq._estimators.summary import Summary as Summary
    from streamuq._estimators.time_weighted import TimeAverage as TimeAverage
    from streamuq._estimators.time_weighted import TimeWeighted as TimeWeighted
    from streamuq._inference.error import ErrorDistribution as ErrorDistribution
    from streamuq._inference.interval import Interval as Interval
    from streamuq._inference.region import Region as Region
    from streamuq._inference.status import Status as Status
    from streamuq._sequential.alarm import Alarm as Alarm
    from streamuq._sequential.monitor import Monitor as Monitor
    from streamuq._sequential.precision import Reason as Reason
    from streamuq._sequential.precision import RunResult as RunResult
    from streamuq._sequential.replicate import replicate as replicate
    from streamuq._sequential.run import run_until as run_until
    from streamuq._sequential.stopping import StoppingRule as StoppingRule
    from streamuq._statistics.base import Statistic as Statistic
    from streamuq._statistics.evaluation import BatchError as BatchError
    from streamuq._statistics.of_means import FunctionOfMeans as FunctionOfMeans
else:
    __all__ = sorted(_HOME_OF)

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'streamuq' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"streamuq.{_HOME_OF[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOME_OF})
