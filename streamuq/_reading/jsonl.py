"""JSON Lines: an object or an array to a line. Nested keys become columns named a.b."""

from __future__ import annotations

import importlib
import json
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from typing import Any

from streamuq._reading import bulk
from streamuq._reading.collect import Collector, Column
from streamuq._reading.engines import floats, optional_arrow
from streamuq._reading.lines import Block
from streamuq._reading.meaning import is_series, understand
from streamuq._reading.messages import InputError, LineError, quoted
from streamuq._reading.model import Finding, Kind, Layout, Line, ReadOptions, Rows, check_width
from streamuq._reading.syntax import comment_text, is_ruler
from streamuq._reading.vocabulary import mark_in

# Numbers stay text, so that they meet the same rules as the cells of any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_OPENING = re.compile(r'\s*(\{\s*("|$)|\[\s*([\[{]|$))')
_MESSAGE = re.compile(r"\s*\[?[^\W\d][^{}]*")
_WORDS = {None: "", True: "true", False: "false"}
_TRAIL_BYTE = re.compile(r"[^\0-\x7f]\\")
_ENCODING_HINT = "in a code page such as cp932, a letter can end in a backslash: give --encoding"
_LINES_FOR_A_SCHEMA = 200


def sniff_json(sample: Sequence[Line], options: ReadOptions) -> Finding | None:
    """The layout if the sample is JSON Lines, and None if it is not JSON at all."""
    content = [line for line in sample if _is_content(line.text)]
    records = [record for line in content if (record := _record(line.text))]
    if not records and content and _OPENING.match(content[0].text):
        _refuse_code_page(content[0])
    lone_array = len(content) == 1 and bool(records) and content[0].text.lstrip()[0] == "["
    opens_document = bool(content) and content[0].text.strip() in ("[", "{")
    if records and 2 * len(records) >= len(content) and not (lone_array or opens_document):
        return _finding(records, content[0].number, options)
    if lone_array or (content and _OPENING.match(content[0].text) and len(records) < 2):
        raise InputError(
            f"line {content[0].number} starts JSON, but not JSON Lines: "
            "write one whole record to a line, for instance with jq -c '.[]'"
        )
    return None


def _finding(records: list[Any], start: int, options: ReadOptions) -> Finding:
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
    return Finding(layout, len(rows), understand(layout, columns, options))


def _refuse_code_page(line: Line) -> None:
    if _TRAIL_BYTE.search(line.text):
        raise LineError(line.number, f"{quoted(line.text)} is not a JSON record; {_ENCODING_HINT}")


class JsonParser:
    """Parses JSON Lines. An absent key is an empty cell."""

    def __init__(self, collector: Collector) -> None:
        self._collector, layout = collector, collector.layout
        self._keys, self._known = layout.header, {*layout.header}
        self._series = {
            key for key, kind in zip(self._keys, layout.kinds, strict=True) if kind == Kind.LIST
        }
        self._minds_new_keys = not (collector.options.columns or layout.measures)
        self._bytes_seen = 0
        self._shape: dict[str, Any] = {}

    def read(self, line: Line) -> None:
        """Hand a line to the collector as what it is."""
        collector, (number, text) = self._collector, line
        if (record := _record(text)) is not None:
            row = _row(record, self._series)
            if collector.layout.metric and not any(
                self._keys[at] in row for at in collector.selection.values
            ):
                collector.pass_record(number)
                return
            collector.add(number, [row.get(key, "") for key in self._keys])
            if self._minds_new_keys and not row.keys() <= self._known:
                what = "left out keys that the first records lack, on {}"
                collector.state.tally(
                    what, f"{quoted(min(row.keys() - self._known))} at line {number}"
                )
            return
        if mark := mark_in(text):
            collector.mark(mark, number)
        if _MESSAGE.fullmatch(text):
            collector.pass_over(number, text)
        elif _is_content(text) and not mark:
            _refuse_code_page(line)
            collector.add_unreadable(number, f"{quoted(text.strip())} is not a JSON record")

    def at_once(self, block: Block) -> Rows | None:
        """The rows of a block through Arrow, if that is sure to give what `read` would."""
        self._bytes_seen += len(block.data)
        if self._bytes_seen < bulk.ARROW_FROM_BYTES or self._series or not block.data:
            return None
        if not (arrow := optional_arrow("json")) or b"\n\n" in block.data:
            return None
        data, prefix = block.data, ""
        if data.startswith(b"["):
            data, prefix = b'{"":' + data[:-1].replace(b"\n", b'}\n{"":') + b"}\n", "."
        numbers, texts = self._collector.wanted()
        keys = {at: prefix + self._keys[at] for at in numbers + texts}
        try:
            table = self._table(arrow, data, {*keys.values()})
            found = dict(_leaves(arrow, table.to_struct_array().combine_chunks(), ""))
            columns = {at: _column(arrow, found[key], at in numbers) for at, key in keys.items()}
        except (arrow.ArrowException, KeyError, ValueError, TypeError, RecursionError):
            self._shape = {}
            return None
        is_new = self._minds_new_keys and not {key[len(prefix) :] for key in found} <= self._known
        absent = self._collector.layout.metric and any(
            found[key].null_count for key in keys.values()
        )
        if is_new or absent or table.num_rows != block.count:
            return None
        return self._collector.at_once(range(block.first, block.end), columns)

    def _table(self, arrow: Any, data: bytes, wanted: set[str]) -> Any:
        """Arrow is told the types, as it would infer dates from text and recurse without limit."""
        if not self._shape:
            for text in data.split(b"\n", _LINES_FOR_A_SCHEMA)[:-1]:
                self._shape = _merged(self._shape, json.loads(text))
        shape = self._shape if self._minds_new_keys else _pruned(self._shape, "", wanted)
        return arrow.json.read_json(
            arrow.BufferReader(data),
            arrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            arrow.json.ParseOptions(
                arrow.schema(_type(arrow, shape)),
                unexpected_field_behavior="error" if self._minds_new_keys else "ignore",
            ),
            memory_pool=arrow.system_memory_pool(),
        )

    def is_half_written(self, text: str) -> bool:
        """Whether a last line without a line end was plainly cut short."""
        return text.lstrip().startswith(("{", "[")) and _record(text) is None

    def finish(self, last_lines: Sequence[Line]) -> None:
        """Records stand alone, so the end of the input needs no check."""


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


def _merged(known: Any, value: Any) -> Any:
    """An example that has every key of both, and no null where either has a value."""
    if isinstance(known, dict) and isinstance(value, dict):
        return known | {key: _merged(known.get(key), item) for key, item in value.items()}
    return value if known in (None, []) else known


def _pruned(shape: dict[str, Any], prefix: str, wanted: set[str]) -> dict[str, Any]:
    return {
        key: _pruned(item, f"{prefix}{key}.", wanted) if isinstance(item, dict) else item
        for key, item in shape.items()
        if any(f"{name}.".startswith(f"{prefix}{key}.") for name in wanted)
    }


def _type(arrow: Any, example: Any) -> Any:
    if isinstance(example, dict):
        return arrow.struct([(key, _type(arrow, item)) for key, item in example.items()])
    if isinstance(example, list):
        return arrow.list_(_type(arrow, example[0] if example else None))
    return {bool: arrow.bool_, int: arrow.float64, float: arrow.float64}.get(
        type(example), arrow.string
    )()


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
