"""Checkpoints: a versioned, checksummed file with no pickle in it. See docs/checkpoints.md."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import os
import re
import secrets
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from streamuq._arrays import Array, frozen
from streamuq._inference.result import Result

VERSION = 1
_HEADER = re.compile(rb"streamuq checkpoint (\d{1,9})\n")
_DIGEST = hashlib.sha256().digest_size

StrPath = str | os.PathLike[str]
Function = Callable[..., Any]


class CheckpointError(ValueError):
    """A checkpoint is damaged, is from a later release, or lacks the function that it needs."""


class Saveable(ABC):
    """Checkpoints, pickle and ``copy.deepcopy`` all go through one description of the state."""

    @abstractmethod
    def _state(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def _from_state(cls, state: dict[str, Any]) -> Self: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_state, (self._state(),)

    def save(self, path: StrPath) -> None:
        """Write a checkpoint for ``load``. The file is replaced whole, or not at all."""
        write(path, self)


def load(
    path: StrPath,
    function: Function | Sequence[Function] | None = None,
    *,
    callback: Function | None = None,
) -> Any:
    """Read the estimator, stopping rule or monitor that ``save`` wrote.

    Code is never stored. Pass a ``Functional``'s ``function`` again (a list, in order, if there are
    several), and a monitor's ``callback`` if it is to have one.
    """
    loaded = read(path, [function] if callable(function) else list(function or ()))
    if callback is not None:
        if not hasattr(loaded, "callback"):
            raise TypeError(
                f"callback is for a Monitor, but {path} holds a {type(loaded).__name__}"
            )
        loaded.callback = callback
    return loaded


def write(path: StrPath, tree: object) -> None:
    encoder = _Encoder()
    text = json.dumps(encoder.encode(tree), allow_nan=False)
    parts: list[bytes | memoryview] = [f"streamuq checkpoint {VERSION}\n{text}\n".encode()]
    parts += [array.data for array in encoder.arrays]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    _replace(Path(path), [*parts, digest.digest()])


def _replace(path: Path, parts: Iterable[bytes | memoryview]) -> None:
    target = path.resolve()
    scratch = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from error
    finally:
        if scratch.exists():
            scratch.unlink()


def read(path: StrPath, functions: Sequence[Function] = ()) -> Any:
    data = Path(path).read_bytes()
    header = _HEADER.match(data)
    if not header:
        raise CheckpointError(f"{path} is not a streamuq checkpoint, or its start is damaged")
    if int(header[1]) > VERSION:
        raise CheckpointError(
            f"{path} has format version {int(header[1])}, from a newer streamuq; this one reads up "
            f"to version {VERSION}. Upgrade streamuq"
        )
    body = memoryview(data)[:-_DIGEST]
    if hashlib.sha256(body).digest() != data[-_DIGEST:]:
        raise CheckpointError(f"{path} is damaged or cut short: its checksum does not match")
    try:
        end = data.index(b"\n", header.end())
        decoder = _Decoder(np.frombuffer(body[end + 1 :], "<f8"), functions)
        return decoder.decode(json.loads(data[header.end() : end]))
    except CheckpointError as error:
        raise CheckpointError(f"{path} {error}") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise CheckpointError(
            f"{path} is damaged: its contents make no sense ({error!r})"
        ) from error


def _classes() -> dict[str, Any]:
    """A checkpoint names its objects by their public names, and can build nothing else."""
    import streamuq

    public = {name: getattr(streamuq, name) for name in streamuq.__all__}
    return {name: value for name, value in public.items() if isinstance(value, type)}


class _Encoder:
    def __init__(self) -> None:
        self.arrays: list[Array] = []
        self._names = {cls: name for name, cls in _classes().items()}
        self._objects: dict[int, int] = {}
        self._functions: dict[int, int] = {}
        self._written = 0

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            self.arrays.append(np.ascontiguousarray(value, "<f8").ravel())
            start, self._written = self._written, self._written + value.size
            return {"$": "array", "start": start, "shape": value.shape}
        if isinstance(value, np.generic):
            return self.encode(value.item())
        if type(value) in self._names:
            return self._public(value, self._names[type(value)])
        if isinstance(value, Saveable):
            raise TypeError(f"only streamuq's own classes can be saved, not {type(value).__name__}")
        if isinstance(value, dict):
            return {"$": "dict", "items": {key: self.encode(item) for key, item in value.items()}}
        if isinstance(value, list | tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return {"$": "float", "value": repr(value)}
        if callable(value):
            return {
                "$": "function",
                "id": self._functions.setdefault(id(value), len(self._functions)),
            }
        return value

    def _public(self, value: Any, name: str) -> dict[str, Any]:
        if isinstance(value, str):
            return {"$": "enum", "class": name, "value": str(value)}
        if not isinstance(value, Saveable):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return {"$": "value", "class": name, "fields": self.encode(fields)}
        if id(value) in self._objects:
            return {"$": "same", "id": self._objects[id(value)]}
        number = self._objects[id(value)] = len(self._objects)
        return {"$": "object", "class": name, "id": number, "state": self.encode(value._state())}


class _Decoder:
    def __init__(self, numbers: Array, functions: Sequence[Function]) -> None:
        self._numbers, self._functions, self._classes = numbers, functions, _classes()
        self._objects: dict[int, Saveable] = {}

    def decode(self, node: Any) -> Any:
        match node:
            case list():
                return [self.decode(item) for item in node]
            case {"$": "dict", "items": items}:
                return {key: self.decode(item) for key, item in items.items()}
            case {"$": "array", "start": start, "shape": shape}:
                return self._numbers[start : start + math.prod(shape)].reshape(shape).astype(float)
            case {"$": "float", "value": text}:
                return float(text)
            case {"$": "enum", "class": name, "value": text}:
                return self._classes[name](text)
            case {"$": "value", "class": name, "fields": fields}:
                return _value(self._classes[name], self.decode(fields))
            case {"$": "object", "class": name, "id": number, "state": state}:
                self._objects[number] = self._classes[name]._from_state(self.decode(state))
                return self._objects[number]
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


def _value(cls: Any, fields: dict[str, Any]) -> Any:
    """Rebuild a schedule or a result, as immutable as it was."""
    if issubclass(cls, Result):
        for name, value in fields.items():
            if isinstance(value, np.ndarray | list):
                fields[name] = tuple(value) if isinstance(value, list) else frozen(value)
    return cls(**fields)
