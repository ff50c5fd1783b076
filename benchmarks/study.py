"""What the studies share: seeded parallel replications, tables, and targets."""

from __future__ import annotations

import argparse
import hashlib
import os
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

_CHUNK = 50  # Replications that are kept together, so that a study can be resumed or extended.
_kept: Path | None = None
_workers = os.cpu_count()
_missed: list[str] = []


def options(description: str, parts: dict[str, Callable]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument(
        "--runs", type=int, default=1000, help="replications of a statistical study"
    )
    parser.add_argument(
        "--keep", type=Path, help="a folder for finished replications, to resume or reprint a study"
    )
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="processes to use")
    return parser.parse_args()


def main(description: str, parts: dict[str, Callable[[int], None]]) -> None:
    """Run the chosen parts; the exit status is 1 if a target is missed."""
    global _kept, _workers
    chosen = options(description, parts)
    _kept, _workers = chosen.keep, chosen.workers
    for name in chosen.only:
        print(f"\n## {name}\n", flush=True)
        parts[name](chosen.runs)
    raise SystemExit(bool(_missed))


def _one(job: Callable, label: str, index: int):
    return job(np.random.default_rng([zlib.crc32(label.encode()), index]))


def _name(job: Callable, *rest: object) -> str:
    job = partial(job)
    return hashlib.sha1(repr((job.func.__name__, job.args, rest)).encode()).hexdigest()


def replicated(job: Callable, label: str, runs: int) -> np.ndarray:
    """A row for each run of ``job(rng)``. Seeds follow from the label, so nobody picks them."""
    chunks = []
    with (ProcessPoolExecutor if _workers > 1 else ThreadPoolExecutor)(_workers) as executor:
        for first in range(0, runs, _CHUNK):
            indices = range(first, min(first + _CHUNK, runs))
            path = _kept and _kept / f"{_name(job, label, indices)}.npy"
            if path and path.exists():
                chunks.append(np.load(path))
                continue
            rows = executor.map(partial(_one, job, label), indices, chunksize=5)
            chunks.append(np.array(list(rows), dtype=float))
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
                np.save(path, chunks[-1])
    return np.concatenate(chunks)


def header(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{100 * share:.1f}"


def judged(text: str, met: bool) -> str:
    """A figure for a table, marked if it misses its target."""
    if not met:
        _missed.append(text)
    return text if met else f"**{text}** (missed)"
