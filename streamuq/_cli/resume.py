"""--checkpoint: the estimators and how far each input was read, in one atomic file."""

from __future__ import annotations

import os
from typing import Any

import streamuq as uq
from streamuq import _checkpoint
from streamuq._cli.series import Series
from streamuq._cli.settings import Settings
from streamuq._cli.study import Study
from streamuq._reading.messages import InputError
from streamuq._reading.model import Bookmark

_KIND = "streamuq command 1"

Bookmarks = list[Bookmark | None]


def save(path: str, study: Study, bookmarks: Bookmarks) -> None:
    tree = {
        "kind": _KIND,
        "options": _binding_options(study.settings),
        "bookmarks": [bookmark and bookmark.to_tree() for bookmark in bookmarks],
        "series": [series.to_tree() for series in study.series.values()],
        "counters": sorted(study.counters),
    }
    _checkpoint.write(path, tree)


def load(settings: Settings) -> tuple[Study, Bookmarks]:
    """The saved state, or a fresh one if there is no checkpoint yet."""
    path = settings.given.checkpoint
    if path is None or not os.path.exists(path) or not os.path.getsize(path):
        return Study(settings), [None] * len(settings.files)
    try:
        tree = _checkpoint.read(path)
    except (uq.CheckpointError, OSError) as error:
        raise InputError(str(error)) from error
    if not isinstance(tree, dict) or tree.get("kind") != _KIND:
        raise InputError(f"{path} was not written by --checkpoint in this version of streamuq")
    changed = [
        option
        for option, value in _binding_options(settings).items()
        if tree["options"].get(option) != value
    ]
    if changed:
        raise InputError(
            f"{path} was made with other settings of {', '.join(changed)}; "
            "give the same ones, or remove it to start again"
        )
    bookmarks = [each and Bookmark.from_tree(each) for each in tree["bookmarks"]]
    # An input that was too short to settle its layout is read afresh.
    kept = [each for each in tree["series"] if bookmarks[each["key"][0]].layout]
    study = Study(settings, [Series.from_tree(each, settings) for each in kept])
    study.counters = {(file, column) for file, column in tree.get("counters", ())}
    return study, bookmarks


def _binding_options(settings: Settings) -> dict[str, Any]:
    """The options that shape the saved state. Files are known by their content, not their names."""
    reading, options = settings.reading, settings.options
    return {
        "the number of files": len(settings.files),
        "--column": [*reading.columns],
        "--mean or --quantile": [each.saved for each in settings.statistics],
        "--time": reading.time if settings.weighted else None,
        "--clock": None if settings.weighted else reading.time,
        "--by": reading.by,
        "--warmup": options["warmup"],
        "--window": options["window"],
        "--warmup-time": options["warmup_time"],
        "--window-time": options["window_time"],
        "--period": options["period"],
        "--independent": options["independent"] or None,
        "--alarm-on-change": settings.change,
        "--alarm-above, --alarm-below or their --level": settings.band
        and [*settings.band, settings.level],
        "--memory": settings.given.memory,
        "--interval-batches or --offset": options["interval_batches"],
        "--error-batches": options["error_batches"],
        "--join": reading.join or None,
        "--sheet": reading.sheet,
        "--delimiter": reading.delimiter,
        "--encoding": reading.encoding,
        "--header": reading.header,
        "--time-format": reading.time_format,
        "--lines": reading.first_line,
    }
