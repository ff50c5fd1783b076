"""JSON Lines: an object or an array to a line. Nested keys become columns named a.b."""

from __future__ import annotations

import contextlib
import json
import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress
from typing import Any

import numpy as np

from streamuq._reading.cells.kinds import is_series, spelt
from streamuq._reading.messages import InputError, LineError, quoted
from streamuq._reading.model import (
    NO_VALUES,
    Batch,
    Column,
    Finding,
    Kind,
    Layout,
    Line,
    check_width,
)
from streamuq._reading.plan import Plan
from streamuq._reading.text.lines import Block, decode
from streamuq._reading.text.parser import Parser
from streamuq._reading.text.syntax import comment_text, is_ruler

_AS_WRITTEN = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
"""Numbers stay text, so that they meet the same rules as the cells of any other table."""
_QUICK = json.JSONDecoder(parse_int=float, parse_constant=str)
_OPENING = r'\s*(\{\s*("|$)|\[\s*([\[{]|$))'
_NAMES = r"""\[(\s*+(?:"[^\d"][^"]*+"|'?[^\W\d][^,\[\]]*+)\s*+(,|\]$)){2,}+"""
"""A header in brackets, which makes a table of the arrays below it."""
_MESSAGE = r"\s*\[?[^\W\d][^{}]*"
_FROM_PYTHON = {"True": "true", "False": "false", "None": "null", "nan": "NaN", "inf": "Infinity"}
_NEW = "left out keys that the first records lack"
_DEEPEST = 100
_ABSENT = ""
"""As a cell: the record lacks the key. A null is None."""


def sniff_json(sample: Sequence[Line]) -> Finding | None:
    """The layout if the sample is JSON Lines, and None if it is not JSON at all."""
    if not any("{" in text or "[" in text for _, text in sample):
        return None
    content = {at: text.strip() for at, text in sample if _is_content(text)}
    records = [*filter(None, map(_record, content.values()))]
    start, first = next(iter(content.items()), (0, ""))
    if re.fullmatch(_NAMES, first):
        return None
    lone_array = len(content) == len(records) == 1 and first[0] == "["
    if 2 * len(records) >= len(content) > 0 and not (lone_array or first in ("[", "{")):
        return _finding(records, start)
    if lone_array or (re.match(_OPENING, first) and len(records) < 2):
        _refuse_code_page(start, first)
        raise InputError(
            f"line {start} starts JSON, but not JSON Lines: "
            "write one whole record to a line, for instance with jq -c '.[]'"
        )
    return None


def _finding(records: list[Any], start: int) -> Finding:
    found = dict(sorted(_columns(records, None, None), key=_first_record))
    check_width(len(found))
    if not found:
        raise InputError("the records hold no values")
    kinds: list[str] = [Kind.LIST if _holds_series(cells) else "" for cells in found.values()]
    columns = [[spelt(cell).strip() for cell in cells] for cells in found.values()]
    return Layout([*found], kinds, start, header=[*found]), columns, []


class JsonParser(Parser):
    """Parses JSON Lines. An absent key is an empty cell."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        keys, kinds = self.layout.header, self.layout.kinds
        self._series = {key for key, kind in zip(keys, kinds, strict=True) if kind == Kind.LIST}
        # A number that is a label or a date must keep its spelling.
        numbered = any(kinds[at] != Kind.TEXT for at in plan.labels)
        as_written = numbered or plan.options.time_format or self._series
        self._decoder = _AS_WRITTEN if as_written else _QUICK

    def parse(self, block: Block) -> Iterator[Batch]:
        """A block that has an object on every line is decoded in one call, as one array."""
        text = decode(block.data)
        if text.count("}\n{") == len(block) - 1:
            records = _record("[" + text[:-1].replace("\n", ",") + "]", self._decoder) or ()
            if len(records) == len(block) and {*map(type, records)} == {dict}:
                return iter([self.batch(range(block.first, block.end), records)])
        return super().parse(block)

    def read(self, number: int, text: str) -> None:
        if (record := _record(text)) is not None:
            self.found[number] = record
            return
        is_mark = self.heed(number, text)
        if re.fullmatch(_MESSAGE, text):
            self.message(number, text)
        elif _is_content(text) and not is_mark:
            _refuse_code_page(number, text)
            self.unreadable(number, f"{quoted(text.strip())} is not a JSON record", {})

    def batch(self, lines: Sequence[int], records: Sequence[Any]) -> Batch:
        plan, keys, blank = self.plan, self.layout.header, [_ABSENT] * len(lines)
        minds_new_keys = not (plan.options.columns or self.layout.measures)
        wanted = _with_parents(keys if minds_new_keys else [keys[at] for at in plan.wanted()])
        found = dict(_columns(records, wanted, self._series))
        if minds_new_keys and (new := found.keys() - wanted) and _NEW not in self.state.tallies:
            self._note_first(new, wanted, zip(lines, records, strict=True))
        columns = {at: found.get(keys[at], blank) for at in plan.wanted()}
        if self.layout.metric:
            lines, columns = self._with_values(lines, columns)
        return Batch(lines, {at: _column(cells) for at, cells in columns.items()})

    def _note_first(self, new: set[str], known: set[str], rows: Iterable[tuple[int, Any]]) -> None:
        for line, record in rows:
            if names := new & dict(_columns([record], known, self._series)).keys():
                self.state.tally(_NEW, f"{quoted(min(names))} at line {line}")
                return

    def _with_values(
        self, lines: Sequence[int], columns: dict[int, list[Any]]
    ) -> tuple[list[int], dict[int, list[Any]]]:
        """In long form, records of other kinds may stand between those with values."""
        values = zip(*(columns[at] for at in self.plan.values), strict=True)
        kept = [row.count(_ABSENT) < len(row) for row in values]
        for line in compress(lines, map(operator.not_, kept)):
            self.state.tally(NO_VALUES, f"line {line}")
        return [*compress(lines, kept)], {at: [*compress(x, kept)] for at, x in columns.items()}

    def is_half_written(self, text: str) -> bool:
        return text.startswith(("{", "[")) and _record(text) is None


def _is_content(text: str) -> bool:
    return bool(text.strip()) and comment_text(text) is None and not is_ruler(text)


def _refuse_code_page(number: int, text: str) -> None:
    if re.search(r"[^\0-\x7f]\\", text):
        hint = "in a code page such as cp932, a letter can end in a backslash: give --encoding"
        raise LineError(number, f"{quoted(text)} is not a JSON record; {hint}")


def _record(text: str, decoder: json.JSONDecoder = _AS_WRITTEN) -> Any:
    """The object or array on a line, or None."""
    if (text := text.strip()).startswith(("{", "[")):
        with contextlib.suppress(ValueError, RecursionError):
            return decoder.decode(_as_json(text) if text.startswith("{'") else text)
    return None


def _as_json(text: str) -> str:
    """From the way that Python prints a dict."""
    text = re.sub(r"(?<=': )(True|False|None|nan|inf)\b", lambda word: _FROM_PYTHON[word[0]], text)
    return text.replace("'", '"')


def _columns(
    records: Sequence[Any], wanted: set[str] | None, series: set[str] | None, prefix: str = ""
) -> Iterator[tuple[str, list[Any]]]:
    """The name of each leaf, with its cells if they are wanted. A list that is a series is a leaf.

    With None, all are wanted, and the lists themselves show which are series.
    """
    if prefix.count(".") > _DEEPEST:
        raise InputError(f"a record is nested more than {_DEEPEST} deep")
    if {*map(type, records)} != {dict}:
        records = [*map(_as_object, records)]
    keys = dict.fromkeys(chain.from_iterable(records))
    check_width(len(keys))
    for key in keys:
        name = f"{prefix}{key}"
        cells = [x.get(key, _ABSENT) for x in records] if wanted is None or name in wanted else []
        is_flat = {*map(type, cells)}.isdisjoint((dict, list))
        if is_flat or (_holds_series(cells) if series is None else name in series):
            yield name, cells
            continue
        flat = [_ABSENT if isinstance(cell, dict | list) else cell for cell in cells]
        if flat.count(_ABSENT) < len(flat):
            yield name, flat
        yield from _columns(cells, wanted, series, f"{name}.")


def _as_object(value: Any) -> dict[Any, Any]:
    if isinstance(value, list):
        return dict(enumerate(value, 1))
    return value if isinstance(value, dict) else {}


def _holds_series(cells: list[Any]) -> bool:
    lists = [cell for cell in cells if isinstance(cell, list)]
    firsts = [item[:1] if isinstance(item, str) else "?" for item in chain(*lists) if item]
    are_numbers = 2 * sum(first in "-0123456789NI" for first in firsts) >= len(firsts)
    return bool(lists) and are_numbers and is_series([*map(len, lists)])


def _first_record(column: tuple[str, list[Any]]) -> int:
    return next((row for row, cell in enumerate(column[1]) if cell != _ABSENT), 0)


def _column(cells: list[Any]) -> Column:
    types = {*map(type, cells)}
    return (
        np.array(cells) if types == {float} else cells if types == {str} else [*map(spelt, cells)]
    )


def _with_parents(keys: Sequence[str]) -> set[str]:
    return {*keys, *(key[:at] for key in keys for at, char in enumerate(key) if char == ".")}
