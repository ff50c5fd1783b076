"""JSON Lines: an object or an array to a line. Nested keys become columns named a.b."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence

from streamuq._reading.cells import column_kind, is_doubtful, kind_of
from streamuq._reading.collect import Collector
from streamuq._reading.lines import Block
from streamuq._reading.messages import InputError, quoted
from streamuq._reading.model import Layout, Line, Rows, check_width
from streamuq._reading.sniff import Finding
from streamuq._reading.syntax import comment_text, is_ruler

# Numbers stay text, so that they meet the same rules as the cells of any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_OPENING = re.compile(r'\s*(\{\s*("|$)|\[\s*([\[{]|$))')
_MESSAGE = re.compile(r"\s*\[?[^\W\d][^{}]*")
_WORDS = {None: "", True: "true", False: "false"}


def sniff_json(sample: Sequence[Line]) -> Finding | None:
    """The layout if the sample is JSON Lines, and None if it is not JSON at all."""
    content = [line for line in sample if _is_content(line.text)]
    records = [record for line in content if (record := _record(line.text))]
    lone_array = len(content) == 1 and bool(records) and content[0].text.lstrip()[0] == "["
    opens_document = bool(content) and content[0].text.strip() in ("[", "{")
    if records and 2 * len(records) >= len(content) and not (lone_array or opens_document):
        return Finding(_layout(records, content[0].number), len(records))
    if lone_array or (content and _OPENING.match(content[0].text) and len(records) < 2):
        raise InputError(
            f"line {content[0].number} starts JSON, but not JSON Lines: "
            "write one whole record to a line, for instance with jq -c '.[]'"
        )
    return None


def _layout(records: list[dict[str, str]], start: int) -> Layout:
    columns: dict[str, list[str]] = {}
    for record in records:
        for key, cell in record.items():
            columns.setdefault(key, []).append(cell)
    check_width(len(columns))
    kinds: list[str] = [column_kind(map(kind_of, cells)) for cells in columns.values()]
    doubtful = [at for at, cells in enumerate(columns.values()) if is_doubtful(kinds[at], cells)]
    return Layout([*columns], kinds, start, header=[*columns], doubtful=doubtful)


class JsonParser:
    """Parses blocks of JSON Lines. An absent key is an empty cell."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._names = collector.layout.names
        self._known = {*self._names}

    def parse(self, block: Block) -> Iterator[Rows]:
        collector = self._collector
        for number, text in block.lines():
            if (record := _record(text)) is not None:
                collector.add(number, [record.get(name, "") for name in self._names])
                if not collector.options.columns and not record.keys() <= self._known:
                    key = min(record.keys() - self._known)
                    what = "left out keys that the first records lack, on {}"
                    collector.memory.tally(what, f"{quoted(key)} at line {number}")
            elif _MESSAGE.fullmatch(text):
                collector.pass_over(number, text)
            elif _is_content(text):
                collector.add_unreadable(number, f"{quoted(text.strip())} is not a JSON record")
        yield collector.take()

    def is_half_written(self, text: str) -> bool:
        """Whether a last line without a line end was plainly cut short."""
        return text.lstrip().startswith(("{", "[")) and _record(text) is None

    def finish(self, last_lines: Sequence[Line]) -> None:
        """Records stand alone, so the end of the input needs no check."""


def _is_content(text: str) -> bool:
    return bool(text.strip()) and comment_text(text) is None and not is_ruler(text)


def _record(text: str) -> dict[str, str] | None:
    text = text.strip()
    if not text.startswith(("{", "[")):
        return None
    try:
        return dict(_cells(_DECODER.decode(text), ""))
    except (ValueError, RecursionError):
        return None


def _cells(value: dict[str, object] | list[object], prefix: str) -> Iterator[tuple[str, str]]:
    items = value.items() if isinstance(value, dict) else enumerate(value, 1)
    for key, item in items:
        if isinstance(item, str):
            yield f"{prefix}{key}", item.strip()
        elif isinstance(item, dict | list):
            yield from _cells(item, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _WORDS[None if item is None else bool(item)]
