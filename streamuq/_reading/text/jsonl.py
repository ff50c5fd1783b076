"""JSON Lines: an object or an array to a line. Nested keys become columns named a.b."""

from __future__ import annotations

import importlib
import json
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from typing import Any

from streamuq._reading.cells.convert import NO_VALUES, Converter
from streamuq._reading.messages import InputError, LineError, quoted
from streamuq._reading.model import Batch, Column, Finding, Kind, Layout, Line, check_width
from streamuq._reading.series.meaning import is_series
from streamuq._reading.text.engines import floats, optional_arrow
from streamuq._reading.text.lines import Block
from streamuq._reading.text.parser import Parser
from streamuq._reading.text.syntax import comment_text, is_ruler

# Numbers stay text, so that they meet the same rules as the cells of any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_OPENING = r'\s*(\{\s*("|$)|\[\s*([\[{]|$))'
_MESSAGE = r"\s*\[?[^\W\d][^{}]*"
_WORDS = {None: "", True: "true", False: "false"}
_TRAIL_BYTE = r"[^\0-\x7f]\\"
_ENCODING_HINT = "in a code page such as cp932, a letter can end in a backslash: give --encoding"
_LINES_FOR_A_SCHEMA = 200


def sniff_json(sample: Sequence[Line]) -> Finding | None:
    """The layout if the sample is JSON Lines, and None if it is not JSON at all."""
    if not any("{" in text or "[" in text for _, text in sample):
        return None
    content = [line for line in sample if _is_content(line.text)]
    records = [record for line in content if (record := _record(line.text))]
    if not records and content and re.match(_OPENING, content[0].text):
        _refuse_code_page(*content[0])
    lone_array = len(content) == 1 and bool(records) and content[0].text.lstrip()[0] == "["
    opens_document = bool(content) and content[0].text.strip() in ("[", "{")
    if records and 2 * len(records) >= len(content) and not (lone_array or opens_document):
        return _finding(records, content[0].number)
    if lone_array or (content and re.match(_OPENING, content[0].text) and len(records) < 2):
        raise InputError(
            f"line {content[0].number} starts JSON, but not JSON Lines: "
            "write one whole record to a line, for instance with jq -c '.[]'"
        )
    return None


def _finding(records: list[Any], start: int) -> Finding:
    lengths = defaultdict(list)
    for record in records:
        for key, cell in _cells(record, "", None):
            if isinstance(cell, list):
                lengths[key].append(len(cell))
    series = {key for key, each in lengths.items() if is_series(each)}
    rows = [_row(record, series) for record in records]
    names = [*{name: None for row in rows for name in row}]
    check_width(len(names))
    if not names:
        raise InputError("the records hold no values")
    kinds: list[str] = [Kind.LIST if name in series else "" for name in names]
    layout = Layout([*names], kinds, start, header=names)
    columns = [[row.get(name, "") for row in rows] for name in names]
    return Finding(layout, columns)


def _refuse_code_page(number: int, text: str) -> None:
    if re.search(_TRAIL_BYTE, text):
        raise LineError(number, f"{quoted(text)} is not a JSON record; {_ENCODING_HINT}")


class JsonParser(Parser):
    """Parses JSON Lines. An absent key is an empty cell."""

    def __init__(self, converter: Converter) -> None:
        super().__init__(converter)
        self._keys, self._known = self.layout.header, {*self.layout.header}
        kinds = zip(self._keys, self.layout.kinds, strict=True)
        self._series = {key for key, kind in kinds if kind == Kind.LIST}
        self._minds_new_keys = not (converter.options.columns or self.layout.measures)
        self._schema: Any = None

    def read(self, number: int, text: str) -> None:
        if (record := _record(text)) is None:
            is_mark = self.heed(number, text)
            if re.fullmatch(_MESSAGE, text):
                self.pass_over(number, text)
            elif _is_content(text) and not is_mark:
                _refuse_code_page(number, text)
                self.add_unreadable(number, f"{quoted(text.strip())} is not a JSON record")
            return
        row, values = _row(record, self._series), self.converter.chosen.values
        if self.layout.metric and not any(self._keys[at] in row for at in values):
            self.state.tally(NO_VALUES, f"line {number}")
            return
        self.add(number, [row.get(key, "") for key in self._keys])
        if self._minds_new_keys and (new := row.keys() - self._known):
            what = "left out keys that the first records lack, on {}"
            self.state.tally(what, f"{quoted(min(new))} at line {number}")

    def at_once(self, block: Block, *, big: bool) -> Batch | None:
        data, prefix = block.data, ""
        if not big or self._series or b"\n\n" in data or not (arrow := optional_arrow("json")):
            return None
        if data.startswith(b"["):
            data, prefix = b'{"":' + data[:-1].replace(b"\n", b'}\n{"":') + b"}\n", "."
        numbers, texts = self.converter.wanted()
        keys = {at: prefix + self._keys[at] for at in numbers + texts}
        try:
            table = self._table(arrow, data, [*keys.values()])
            found = dict(_leaves(arrow, table.to_struct_array().combine_chunks(), ""))
            columns = {at: _column(arrow, found[key], at in numbers) for at, key in keys.items()}
        except (arrow.ArrowException, KeyError, ValueError, TypeError, RecursionError):
            self._schema = None
            return None
        is_new = self._minds_new_keys and not {key[len(prefix) :] for key in found} <= self._known
        absent = self.layout.metric and any(found[key].null_count for key in keys.values())
        if is_new or absent or table.num_rows != block.count:
            return None
        return Batch(range(block.first, block.end), columns)

    def is_half_written(self, text: str) -> bool:
        return text.lstrip().startswith(("{", "[")) and _record(text) is None

    def _table(self, arrow: Any, data: bytes, wanted: list[str]) -> Any:
        """Arrow is told the types, as it would infer dates from text and recurse without limit."""
        if self._schema is None:
            texts = data.split(b"\n", _LINES_FOR_A_SCHEMA)[:-1]
            fields = arrow.infer_type([json.loads(text, parse_int=float) for text in texts])
            self._schema = arrow.schema(
                field
                for field in fields
                if self._minds_new_keys or any(key.startswith(field.name) for key in wanted)
            )
        others = "error" if self._minds_new_keys else "ignore"
        return arrow.json.read_json(
            arrow.BufferReader(data),
            arrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            arrow.json.ParseOptions(self._schema, unexpected_field_behavior=others),
            memory_pool=arrow.system_memory_pool(),
        )


def _is_content(text: str) -> bool:
    return bool(text.strip()) and comment_text(text) is None and not is_ruler(text)


def _record(text: str) -> Any:
    """The object or array on a line, or None."""
    text = text.strip()
    try:
        record = _DECODER.decode(text) if text.startswith(("{", "[")) else None
        if text.count("{") + text.count("[") > 100:
            _row(record or {}, ())  # Refuse here what is nested too deeply to walk.
    except (ValueError, RecursionError):
        return None
    return record


def _row(record: Any, series: Container[str]) -> dict[str, str]:
    return {
        key: cell if isinstance(cell, str) else f"[{' '.join(item or 'null' for item in cell)}]"
        for key, cell in _cells(record, "", series)
    }


def _cells(value: Any, prefix: str, whole: Container[str] | None) -> Iterator[tuple[str, Any]]:
    """Names and cells. A flat list stays whole under the names in `whole`; None means any."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
        name = f"{prefix}{key}"
        if isinstance(item, str):
            yield name, item.strip()
        elif not isinstance(item, dict | list):
            yield name, _WORDS[item]
        elif isinstance(item, list) and (whole is None or name in whole) and _are_numbers(item):
            yield name, item
        else:
            yield from _cells(item, f"{name}.", whole)


def _are_numbers(items: list[Any]) -> bool:
    return all(
        item is None or (isinstance(item, str) and item[:1] in "-0123456789NI") for item in items
    )


def _leaves(arrow: Any, array: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    children: Iterator[tuple[str, Any]]
    if arrow.types.is_struct(array.type):
        children = zip((field.name for field in array.type), array.flatten(), strict=True)
    else:
        compute = importlib.import_module("pyarrow.compute")
        length = compute.max(array.value_lengths()).as_py() or 0
        check_width(length)
        children = ((str(at + 1), compute.list_element(array, at)) for at in range(length))
    for key, child in children:
        if arrow.types.is_nested(child.type):
            yield from _leaves(arrow, child, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", child


def _column(arrow: Any, array: Any, numeric: bool) -> Column:
    if arrow.types.is_float64(array.type):
        if numeric:
            return floats(array)
        # A label is the number as written, which only a whole number still tells.
        return [
            str(int(item)) if item.is_integer() and abs(item) < 2**53 else ""
            for item in floats(array).tolist()
        ]
    return [item if isinstance(item, str) else _WORDS[item] for item in array.to_pylist()]
