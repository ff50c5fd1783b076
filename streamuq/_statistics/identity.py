"""Whether two statistics are the same one, and whether a user's is the value that it must be."""

from __future__ import annotations

import dataclasses
from functools import partial
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from streamuq._statistics.base import Statistic

_DEEPEST = 12


def parameters(statistic: Statistic) -> dict[str, Any]:
    fields = dataclasses.fields(statistic)
    return {field.name: getattr(statistic, field.name) for field in fields if field.init}


def arguments(statistic: Statistic) -> list[str]:
    def show(value: Any) -> str:
        if callable(value):
            return str(getattr(value, "__name__", type(value).__name__))
        return repr(list(value) if isinstance(value, tuple) else value)

    return [f"{name}={show(v)}" for name, v in parameters(statistic).items() if v is not None]


def describe(statistic: Statistic) -> str:
    return f"{type(statistic).__name__}({', '.join(arguments(statistic))})"


def checked(statistic: object) -> Statistic:
    """Copies and checkpoints are made from the fields, so nothing else may hold a parameter."""
    if not isinstance(statistic, Statistic):
        raise TypeError(f"statistic must be an instance of a Statistic, not {statistic!r}")
    kind, fields = type(statistic), parameters(statistic)
    if kind.__module__.startswith("streamuq._statistics"):
        return statistic
    if taken := [name for name in fields if hasattr(Statistic, name)]:
        raise TypeError(f"{kind.__name__} needs another name for its field {taken[0]!r}")
    try:
        rebuilt = vars(kind(**fields))
        whole = same(rebuilt, {name: getattr(statistic, name) for name in rebuilt})
    except TypeError:
        whole = False
    cached = {name for name in vars(statistic) if hasattr(getattr(kind, name, None), "__get__")}
    if not (whole and vars(statistic).keys() <= rebuilt.keys() | cached):
        raise TypeError(
            f"{kind.__name__} holds more than its fields, which copies and checkpoints would lose: "
            "make it a @dataclass(frozen=True), with a field for each parameter"
        )
    return statistic


def same(first: object, second: object) -> bool:
    alike = type(first) is type(second)  # Two classes may share a name.
    return first is second or (alike and fingerprint(first) == fingerprint(second))


def fingerprint(value: Any, within: tuple[int, ...] = ()) -> object:
    """What a value is, in terms that survive a journey to another process.

    A function is its code and whatever that refers to: defaults, enclosed and global variables.
    """
    if value is None or isinstance(value, Number | str | bytes):
        return value if value == value else "nan"
    if isinstance(value, np.ndarray | np.generic):
        return value.shape, value.tobytes()
    if isinstance(value, type | ModuleType):
        return value.__name__
    if id(value) in within or len(within) > _DEEPEST:
        return None
    within = *within, id(value)
    if isinstance(value, Statistic):
        value = type(value), parameters(value)
    elif isinstance(value, partial):
        value = value.func, value.args, value.keywords
    elif isinstance(value, MethodType):
        value = value.__func__, value.__self__
    elif isinstance(value, FunctionType):
        code, known = value.__code__, value.__globals__
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        read = [known[name] for name in code.co_names if not callable(known.get(name, len))]
        value = code, value.__defaults__, value.__kwdefaults__, enclosed, read
    elif isinstance(value, CodeType):
        value = value.co_code, value.co_names, value.co_consts
    elif isinstance(value, dict):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    elif isinstance(value, set | frozenset):
        value = sorted(value, key=repr)
    elif not isinstance(value, list | tuple):
        name = getattr(value, "__name__", None)
        value = (name,) if name else (type(value), getattr(value, "__dict__", None))
    return [fingerprint(item, within) for item in value]
