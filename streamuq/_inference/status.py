"""How far a result can be trusted, and what to do about it."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple


class Status(StrEnum):
    """How far a result can be trusted. Each result's ``advice`` says what to do.

    >>> import streamuq as uq
    >>> uq.Mean().interval().status is Status.TOO_FEW, Status.OK == "ok"
    (True, True)
    """

    OK = "ok"
    TOO_FEW = "too_few"
    CONSTANT = "constant"
    CORRELATED = "correlated"
    DRIFTING = "drifting"


class Verdict(NamedTuple):
    status: Status
    advice: str


OK = Verdict(Status.OK, "No sign of trouble.")
FEW_OBSERVATIONS = Verdict(Status.TOO_FEW, "There are too few observations to judge; add more.")
FEW_BATCHES = Verdict(
    Status.TOO_FEW, "The data do not fill two batches; add more, or choose shorter batches."
)
NO_BOUND = Verdict(Status.TOO_FEW, "The data do not yet justify a bound at all times; add more.")
FEW_IN_TAIL = Verdict(
    Status.TOO_FEW, "Too few observations lie beyond the quantile; run longer, or move p inwards."
)
FEW_EVENTS = Verdict(
    Status.TOO_FEW, "A handful of rare or extreme observations decide the estimate; run longer."
)
UNDEFINED = Verdict(
    Status.TOO_FEW,
    "A batch has no finite estimate (a zero denominator, or overflow); add data, or rescale them.",
)
CONSTANT = Verdict(
    Status.CONSTANT,
    "All batches agree, so the width says nothing: check whether the run is stuck, or the event "
    "has yet to occur.",
)
IN_STEPS = Verdict(
    Status.CONSTANT,
    "The function takes only a few values, so its error is not normal and the interval may miss; "
    "for a quantile of tied data, use Quantile.",
)
CORRELATED = Verdict(
    Status.CORRELATED,
    "The run is short for its autocorrelation, so the interval is probably too narrow; run longer.",
)
SLOW = Verdict(
    Status.CORRELATED,
    "A slow swing seems to lie under the noise, and the run spans too few of them; run longer.",
)
SHORT_BATCHES = Verdict(
    Status.CORRELATED,
    "The batches are short for the autocorrelation, so the spread is understated; lengthen them, "
    "or use method='auto'.",
)
UNFINISHED_CYCLE = Verdict(
    Status.CORRELATED,
    "The last cycle is unfinished, and may move the estimate by more than the batches show.",
)
DRIFTING = Verdict(
    Status.DRIFTING,
    "The series does not look stationary: drop a transient with warmup='auto', follow a changing "
    "level with window=, or check that the model is stable.",
)
DRIFTING_RUNS = Verdict(
    Status.DRIFTING,
    "The runs share a transient, which pooling does not average away: make each run longer, or "
    "give it a warm-up.",
)
DISAGREEING = Verdict(
    Status.DRIFTING,
    "The runs differ by more than their own variation explains: check that they share one model, "
    "and make each run longer.",
)
STUCK = Verdict(
    Status.CONSTANT,
    "The run has stopped varying, unlike the other data; check whether it is stuck.",
)


def stuck(run: int) -> Verdict:
    """``STUCK``, for the run of a pool that has this index."""
    return Verdict(STUCK.status, STUCK.advice.replace("The run", f"Run {run} (counting from 0)"))


def cyclic(verdict: Verdict, length: float) -> Verdict:
    """The verdict, with advice that names a strong cycle of ``length`` observations or time."""
    shown = f"{length:.0f}" if length >= 100 else f"{length:.3g}"
    advice = f"The series has a cycle of length about {shown}: give its exact length as period=."
    return Verdict(verdict.status, advice if verdict is OK else f"{advice} {verdict.advice}")
