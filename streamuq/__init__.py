"""Trustworthy error bars on a simulation while it runs.

The public interface is the names below, and the modules of ``streamuq.integrations``.
"""

from streamuq._batching.schedules import Fixed, Power, Proportional
from streamuq._checkpoint import CheckpointError, load
from streamuq._estimators.base import Estimator
from streamuq._estimators.functional import BatchError, Functional
from streamuq._estimators.mean import Mean
from streamuq._estimators.probability import Probability
from streamuq._estimators.quantile import Quantile
from streamuq._estimators.ratio import Ratio
from streamuq._estimators.tail_mean import TailMean
from streamuq._estimators.time_average import TimeAverage
from streamuq._estimators.variance import Variance
from streamuq._inference.critical import critical_value
from streamuq._inference.error import ErrorDistribution
from streamuq._inference.interval import Interval
from streamuq._inference.region import Region
from streamuq._inference.status import Status
from streamuq._sequential.alarm import Alarm
from streamuq._sequential.monitor import Monitor
from streamuq._sequential.pool import Pool, pool
from streamuq._sequential.precision import Reason, RunResult
from streamuq._sequential.replicate import replicate
from streamuq._sequential.run import run_until
from streamuq._sequential.stopping import StoppingRule

__version__ = "0.1.0"

__all__ = [
    "Alarm",
    "BatchError",
    "CheckpointError",
    "ErrorDistribution",
    "Estimator",
    "Fixed",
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
    "Status",
    "StoppingRule",
    "TailMean",
    "TimeAverage",
    "Variance",
    "critical_value",
    "load",
    "pool",
    "replicate",
    "run_until",
]
