"""Older formats, brought up to date as their JSON is read."""

from __future__ import annotations

import sys
from typing import Any

_PARAMETERS = "p", "interpolation", "memory", "above", "below", "function"


def _mapping(**items: Any) -> dict[str, Any]:
    return {"$": "dict", "items": items}


def from_version_1(node: dict[str, Any]) -> dict[str, Any]:
    """One JSON object of format 1, as format 2 has it."""
    if node.get("$") != "object" or node["class"] == "StoppingRule":
        return node
    state = node["state"]["items"]
    if node["class"] == "Monitor":
        state["learned"] = [_learned(**each["items"]) for each in state["learned"]]
        return node
    options = state.pop("arguments")["items"]
    fields = _mapping(**{key: options.pop(key) for key in _PARAMETERS if key in options})
    name = node["class"].replace("TimeAverage", "Mean").lower()
    node["state"] = _mapping(
        statistic={"$": "statistic", "name": name, "fields": fields},
        options=_mapping(**options),
        names=None,
        opens=None,
        times={"$": "array", "start": 0, "shape": [0]},
        first={"$": "float", "value": "inf"},
        **{"clock": -sys.float_info.max, "advanced": -sys.float_info.max} | state,
    )
    return node


def _learned(usual: Any, memory: Any, lessons: int, windows: int, lesson_at: Any) -> dict[str, Any]:
    """Format 1 kept the mean of up to eight widths, and their count."""
    widths = [usual] * min(lessons, 8)
    return _mapping(widths=widths, correlation=memory, windows=windows, note_at=lesson_at)
