"""Series to feed the command, and the library's own answers for them."""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, settings

COMMAND = [sys.executable, "-m", "streamuq"]
PATIENCE = 60

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def waits(count: int, seed: int = 0) -> np.ndarray:
    """An autocorrelated series about 10, after a transient."""
    noise = np.random.default_rng(seed).normal(size=count + 4)
    return 10 + np.convolve(noise, np.ones(5), "valid") + 30 * np.exp(-np.arange(count) / 40)


def text(**columns) -> str:
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows])


def write(name: str | Path, **columns) -> None:
    Path(name).write_text(text(**columns), "utf-8")


def fed(estimator, values, **keywords):
    estimator.update_many(values, **keywords)
    return estimator


def agrees(answer: dict, source, **keywords) -> bool:
    """Whether a JSON object holds exactly the interval of an estimator or a pool."""
    expected = source.interval(**keywords).to_dict() | {"discarded": source.discarded}
    return expected.items() <= answer.items()


def wait_until(condition) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
