"""Objects to tagged JSON and arrays, and back. Nothing is built but what the caller allows."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from enum import Enum
from typing import Any

import numpy as np

from streamuq._arrays import Array, frozen
from streamuq._inference.result import Result
from streamuq._statistics import functional, mean, moments, quantile, tail_mean
from streamuq._statistics.base import Statistic
from streamuq._statistics.identity import parameters

Function = Callable[..., Any]

# The names are part of the format, whatever the classes come to be called.
_BUILT_IN: dict[str, type[Statistic]] = {
    "mean": mean.Mean,
    "probability": mean.Probability,
    "variance": moments.Variance,
    "ratio": moments.Ratio,
    "quantile": quantile.Quantile,
    "tailmean": tail_mean.TailMean,
    "functional": functional.Functional,
}


class CheckpointError(ValueError):
    """A checkpoint is damaged, is from a later release, or lacks the code that it needs.

    >>> import streamuq as uq
    >>> try:
    ...     uq.load(uq.__file__)
    ... except CheckpointError as error:
    ...     "is not a streamuq checkpoint" in str(error)
    True
    """


def _classes() -> dict[str, Any]:
    """A checkpoint names its objects by their public names."""
    import streamuq

    public = {name: getattr(streamuq, name) for name in vars(streamuq)["__all__"]}
    return {name: value for name, value in public.items() if isinstance(value, type)}


class Encoder:
    def __init__(self, saveable: type) -> None:
        self.arrays: list[Array] = []
        self._saveable, self._names = saveable, {cls: name for name, cls in _classes().items()}
        self._objects: dict[int, tuple[int, object]] = {}  # Each is held, so its id stays its own.
        self._functions: dict[int, int] = {}
        self._written = 0

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            self.arrays.append(np.ascontiguousarray(value, "<f8").ravel())
            start, self._written = self._written, self._written + value.size
            return {"$": "array", "start": start, "shape": value.shape}
        if isinstance(value, np.generic):
            return self.encode(value.item())
        if isinstance(value, Statistic):
            return self._statistic(value)
        if type(value) in self._names:
            return self._public(value, self._names[type(value)])
        if isinstance(value, self._saveable):
            raise TypeError(f"only streamuq's own classes can be saved, not {type(value).__name__}")
        if isinstance(value, dict) and all(isinstance(key, str) for key in value):
            return {"$": "dict", "items": {key: self.encode(item) for key, item in value.items()}}
        if isinstance(value, list | tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return {"$": "float", "value": repr(value)}
        if isinstance(value, date):
            return {"$": "datetime", "value": value.isoformat()}
        if isinstance(value, timedelta):
            return {"$": "timedelta", "seconds": value.total_seconds()}
        if callable(value):
            return {
                "$": "function",
                "id": self._functions.setdefault(id(value), len(self._functions)),
            }
        if not isinstance(value, float | int | str | None):
            raise TypeError(f"a checkpoint holds numbers, text, lists and arrays, not {value!r}")
        return value

    def _statistic(self, value: Statistic) -> dict[str, Any]:
        built_in = [name for name, cls in _BUILT_IN.items() if type(value) is cls]
        if built_in:
            return {"$": "statistic", "name": built_in[0], "fields": self.encode(parameters(value))}
        fields = self._field(parameters(value))
        return {"$": "statistic", "class": type(value).__name__, "fields": fields}

    def _field(self, value: Any) -> Any:
        """A user's parameter must come back as what it was, or the statistic would be another."""
        if type(value) in (list, tuple):
            items = [self._field(item) for item in value]
            return items if type(value) is list else {"$": "tuple", "items": items}
        if type(value) is dict and all(type(key) is str for key in value):
            return {"$": "dict", "items": {key: self._field(item) for key, item in value.items()}}
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            return {"$": "typed", "type": value.dtype.name, "values": self.encode(value)}
        plain = type(value) in (bool, int, float, str, type(None), timedelta)
        if plain or callable(value) or isinstance(value, Statistic | np.number | np.bool_):
            return self.encode(value)
        raise TypeError(
            "a statistic can be saved if its fields hold numbers, text, arrays, or lists, tuples "
            f"and dicts of those, but not {value!r}"
        )

    def _public(self, value: Any, name: str) -> dict[str, Any]:
        if isinstance(value, str):
            return {"$": "enum", "class": name, "value": str(value)}
        if not isinstance(value, self._saveable):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return {"$": "value", "class": name, "fields": self.encode(fields)}
        if id(value) in self._objects:
            return {"$": "same", "id": self._objects[id(value)][0]}
        number = len(self._objects)
        self._objects[id(value)] = number, value
        state: Any = value.__getstate__()
        state.pop("callback", None)
        return {"$": "object", "class": name, "id": number, "state": self.encode(state)}


class Decoder:
    def __init__(
        self, numbers: Array, functions: Sequence[Function], statistics: Sequence[type]
    ) -> None:
        self._numbers, self._functions, self._classes = numbers, functions, _classes()
        self._own = {cls.__name__: cls for cls in statistics}
        self._objects: dict[int, Any] = {}

    def decode(self, node: Any) -> Any:
        match node:
            case list():
                return [self.decode(item) for item in node]
            case {"$": "dict", "items": items}:
                return {key: self.decode(item) for key, item in items.items()}
            case {"$": "array", "start": start, "shape": shape}:
                return self._numbers[start : start + math.prod(shape)].reshape(shape).astype(float)
            case {"$": "typed", "type": kind, "values": values} if np.dtype(kind).kind in "biuf":
                return self.decode(values).astype(kind)
            case {"$": "tuple", "items": items}:
                return tuple(self.decode(items))
            case {"$": "float", "value": text}:
                return float(text)
            case {"$": "datetime", "value": text}:
                return datetime.fromisoformat(text)
            case {"$": "timedelta", "seconds": seconds}:
                return timedelta(seconds=seconds)
            case {"$": "enum", "class": name, "value": text} if issubclass(
                self._classes[name], Enum
            ):
                return self._classes[name](text)
            case {"$": "value", "class": name, "fields": fields}:
                return _value(self._classes[name], self.decode(fields))
            case {"$": "statistic", "name": name, "fields": fields}:
                return _BUILT_IN[name](**self.decode(fields))
            case {"$": "statistic", "class": str(name), "fields": fields}:
                if name not in self._own:
                    raise CheckpointError(
                        f"holds a statistic of your own, whose code is not saved: pass its class "
                        f"again, as load(path, statistics=[{name}])"
                    )
                return self._own[name](**self.decode(fields))
            case {"$": "object", "class": name, "id": number, "state": state}:
                built = self._objects[number] = object.__new__(self._classes[name])
                built.__setstate__(self.decode(state))
                return built
            case {"$": "same", "id": number}:
                return self._objects[number]
            case {"$": "function", "id": number}:
                if number >= len(self._functions):
                    raise CheckpointError(
                        "holds a Functional, whose function is not saved: pass it again, as "
                        "load(path, function=f), or a list in order if there are several"
                    )
                return self._functions[number]
            case dict():
                raise ValueError(f"unknown entry {node.get('$')!r}")
        return node


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _value(cls: Any, fields: dict[str, Any]) -> Any:
    """Rebuild a schedule or a result, as immutable as it was."""
    if not dataclasses.is_dataclass(cls):
        raise TypeError(f"{cls.__name__} is not a value")
    build: Any = cls
    if not issubclass(build, Result):
        return build(**fields)
    result = build(
        **{k: frozen(v) if isinstance(v, np.ndarray) else _tuples(v) for k, v in fields.items()}
    )
    repr(result)  # It fails if the fields are not of their kinds.
    return result
