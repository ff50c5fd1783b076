"""The file: its header and checksum, and writing it whole or not at all."""

from __future__ import annotations

import hashlib
import json
import os
import re
import secrets
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from streamuq._checkpoint import migrate
from streamuq._checkpoint.tree import CheckpointError, Decoder, Encoder, Function

VERSION = 2
_HEADER = re.compile(rb"streamuq checkpoint (\d{1,9})\n")
_DIGEST = hashlib.sha256().digest_size

StrPath = str | os.PathLike[str]


class Saveable(ABC):
    """Checkpoints, pickle and ``copy.deepcopy`` all go through one description of the state.

    It is plain data, float arrays and public objects. An entry ``"callback"`` is never saved.
    """

    @abstractmethod
    def __getstate__(self) -> dict[str, Any]: ...

    @abstractmethod
    def __setstate__(self, state: dict[str, Any]) -> None:
        """Raises ValueError or TypeError if the state is not consistent."""

    def save(self, path: StrPath) -> None:
        """Write a checkpoint for ``load``. The file is replaced whole, or not at all."""
        write(path, self)


def load(
    path: StrPath,
    function: Function | Sequence[Function] | None = None,
    *,
    callback: Function | None = None,
    statistics: type | Sequence[type] = (),
) -> Any:
    """Read what ``save`` wrote. Code is never stored, so any of your own is passed again.

    Args:
        path: The checkpoint.
        function: A ``Functional``'s function; a list, in order, if there are several.
        callback: For a monitor or a detector, if it is to have one.
        statistics: The classes of any statistics of your own.

    >>> import pathlib, tempfile, streamuq as uq
    >>> mean = uq.Mean()
    >>> mean.update_many([1, 2, 6])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mean.save(path := pathlib.Path(folder, "run.suq"))
    ...     load(path).get()
    3.0
    """
    given = [function] if callable(function) else list(function or ())
    kinds = [statistics] if isinstance(statistics, type) else list(statistics)
    loaded = read(path, given, kinds)
    if callback is not None:
        if not hasattr(loaded, "callback"):
            raise TypeError(
                f"callback is for a monitor, but {path} holds a {type(loaded).__name__}"
            )
        loaded.callback = callback
    return loaded


def write(path: StrPath, tree: object) -> None:
    encoder = Encoder(Saveable)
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


def read(path: StrPath, functions: Sequence[Function] = (), statistics: Sequence[type] = ()) -> Any:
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
        decoder = Decoder(np.frombuffer(body[end + 1 :], "<f8"), functions, statistics)
        upgrade = migrate.from_version_1 if int(header[1]) == 1 else None
        return decoder.decode(json.loads(data[header.end() : end], object_hook=upgrade))
    except CheckpointError as error:
        raise CheckpointError(f"{path} {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise CheckpointError(
            f"{path} is damaged: its contents make no sense ({error!r})"
        ) from error
