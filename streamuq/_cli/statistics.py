"""The statistics that the flags ask for."""

from __future__ import annotations

import argparse
from typing import Literal, NamedTuple

import streamuq as uq


class Wanted(NamedTuple):
    """One statistic, with its probability or threshold if it has one."""

    kind: str
    value: float | None = None

    @property
    def name(self) -> str:
        return self.kind if self.value is None else f"{self.kind} {self.value}".removesuffix(".0")

    @property
    def parameters(self) -> dict[str, float]:
        """Its keys in the JSON."""
        key = "threshold" if self.kind.startswith("probability") else "p"
        return {} if self.value is None else {key: self.value}

    @property
    def saved(self) -> float | str | None:
        """How a checkpoint names it."""
        return self.value if self.kind in ("mean", "quantile") else self.name

    @property
    def has_data_units(self) -> bool:
        return self.kind in ("mean", "quantile", "tail mean")

    def estimator(self, memory: Literal["exact", "bounded"]) -> uq.Estimator:
        if self.value is None:
            return uq.Mean() if self.kind == "mean" else uq.Variance()
        if self.kind == "quantile":
            return uq.Quantile(self.value, memory=memory)
        if self.kind == "tail mean":
            return uq.TailMean(self.value)
        above = self.kind == "probability above"
        return uq.Probability(above=self.value) if above else uq.Probability(below=self.value)


def asked_for(given: argparse.Namespace) -> list[Wanted]:
    """The mean is the default, and comes first."""
    kinds = "quantile", "probability above", "probability below", "tail mean"
    others = [Wanted(kind, each) for kind in kinds for each in vars(given)[kind.replace(" ", "_")]]
    others = [Wanted("variance")] * given.variance + [*dict.fromkeys(others)]
    return [Wanted("mean")] * (given.mean or not others) + others
