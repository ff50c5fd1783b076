"""Trustworthy error bars on a simulation while it runs.

The public interface is the names below, ``streamuq.plots`` and ``streamuq.integrations``.
"""

from streamuq._batching.schedules import Fixed, Power, Proportional
from streamuq._change.alarm import ChangeAlarm
from streamuq._change.detector import ChangeDetector
from streamuq._checkpoint import CheckpointError, load
from streamuq._decisions.compare import Comparison, compare
from streamuq._decisions.select import Selection, select_best
from streamuq._decisions.summarize import summarize
from streamuq._estimators.difference import Difference
from streamuq._estimators.estimator import Estimator
from streamuq._estimators.named import (
    Functional,
    Mean,
    Probability,
    Quantile,
    Ratio,
    TailMean,
    Variance,
)
from streamuq._estimators.pool import Pool, pool
from streamuq._estimators.summary import Summary
from streamuq._estimators.time_weighted import TimeAverage, TimeWeighted
from streamuq._inference.critical import critical_value
from streamuq._inference.error import ErrorDistribution
from streamuq._inference.interval import Interval
from streamuq._inference.region import Region
from streamuq._inference.status import Status
from streamuq._sequential.alarm import Alarm
from streamuq._sequential.monitor import Monitor
from streamuq._sequential.precision import Reason, RunResult
from streamuq._sequential.replicate import replicate
from streamuq._sequential.run import run_until
from streamuq._sequential.stopping import StoppingRule
from streamuq._statistics.base import Statistic
from streamuq._statistics.evaluation import BatchError
from streamuq._statistics.moments import FunctionOfMeans

__version__ = "0.1.0"

__all__ = [
    "Alarm",
    "BatchError",
    "ChangeAlarm",
    "ChangeDetector",
    "CheckpointError",
    "Comparison",
    "Difference",
    "ErrorDistribution",
    "Estimator",
    "Fixed",
    "FunctionOfMeans",
    "Functional",
    "Interval",
    "Mean",
    "Monitor",
    "Pool",
    "Power",
    "Probability",
    "Proportional",
    "Quantile",
    "Ratio",
    "Reason",
    "Region",
    "RunResult",
    "Selection",
    "Statistic",
    "Status",
    "StoppingRule",
    "Summary",
    "TailMean",
    "TimeAverage",
    "TimeWeighted",
    "Variance",
    "compare",
    "critical_value",
    "load",
    "pool",
    "replicate",
    "run_until",
    "select_best",
    "summarize",
]
