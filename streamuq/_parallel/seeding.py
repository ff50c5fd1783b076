"""The global generators of numpy (which scipy's ``rvs`` uses) and of ``random``, in a worker."""

from __future__ import annotations

# ruff: noqa: NPY002
import io
import os
import pickle
import random
import sys
import threading
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_IMPORTED = uuid.uuid4()
_TURNS: dict[int, threading.Lock] = {}  # By process, since a fork may copy a lock that is held.
_ABSTAINING: set[object] = set()  # Models whose latest run here left the global generators alone.


def this_process() -> object:
    """Unlike that of any other process, forked from this one or on another machine."""
    return _IMPORTED, os.getpid()


def child(root: np.random.SeedSequence, index: int) -> np.random.SeedSequence:
    """The root's ``index``-th child, without using up the caller's ``SeedSequence``."""
    key = (*root.spawn_key, root.n_children_spawned + index)
    return np.random.SeedSequence(root.entropy, spawn_key=key, pool_size=root.pool_size)


def global_states() -> list[bytes]:
    """Where numpy's and Python's generators stand; the same in any process."""
    parts = np.random.get_state(legacy=False)["state"].values()
    numpys = b"".join([x.tobytes() if isinstance(x, np.ndarray) else b"%a" % (x,) for x in parts])
    return [numpys, b"%d" % hash(random.getstate()[1])]


def with_globals(
    run: Callable[[], T], seed: np.random.SeedSequence, model: object, caller: object
) -> tuple[T, list[bytes], list[bytes], bool]:
    """Give a run the global generators to itself, seeded, unless they are the caller's own.

    In a worker with several threads runs take turns, unless their model has been seen not to use
    these generators. Returns the result, the states before and after, and whether it had its turn.
    """
    turn = _TURNS.setdefault(os.getpid(), threading.Lock())
    alone = caller != this_process() and turn.acquire(blocking=model not in _ABSTAINING)
    try:
        if alone:
            _seed_globals(seed)
        before, result, after = global_states(), run(), global_states()
        if alone:
            (_ABSTAINING.add if before == after else _ABSTAINING.discard)(model)
        return result, before, after, alone
    finally:
        if alone:
            turn.release()


def _seed_globals(seed: np.random.SeedSequence) -> None:
    # A Dask worker samples its messages with ``random`` while a run goes on: give it its own.
    if getattr(sizing := sys.modules.get("dask.sizeof"), "random", None) is random:
        vars(sizing)["random"] = random.Random()
    # Other words for each, as both are Mersenne Twisters; ``default_rng`` takes the first 8.
    words = seed.generate_state(16)
    np.random.seed(words[8:12])
    random.seed(words[12:].tobytes())


def _global_generators() -> list[object]:
    functions: list[Any] = [np.random.random, random.random]
    return [function.__self__ for function in functions]


def pack(value: object, pickler: Any) -> bytes:
    """Pickle ``value``, so that where it holds a global generator it will hold the worker's.

    A scipy distribution holds one, as does ``random.expovariate``. A plain pickle would give
    every run a copy in the same state.
    """
    places = {id(generator): str(at) for at, generator in enumerate(_global_generators())}

    class Packer(pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> str | None:
            return places.get(id(part))

    Packer(file := io.BytesIO()).dump(value)
    return file.getvalue()


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, place: str) -> object:
        return _global_generators()[int(place)]


def unpack(packed: bytes) -> Any:
    return _Unpacker(io.BytesIO(packed)).load()
