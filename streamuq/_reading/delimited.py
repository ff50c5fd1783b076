"""The careful parser of text tables: one line at a time, and the judge of every odd line."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from streamuq._reading import syntax
from streamuq._reading.bulk import BulkParser
from streamuq._reading.cells import folded, is_unfinished_number, kind_of
from streamuq._reading.collect import Collector
from streamuq._reading.header import FIELD_LIST
from streamuq._reading.lines import Block
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import MAX_LINE_BYTES, SPACES, Kind, Line, Rows

_MOST_LINES_IN_A_CELL = 1000
_FEW_LINES = 100
_PARTS = 16
_SUMMARY_ROWS = 8


class TableParser:
    """Parses blocks of a delimited table, in bulk wherever the lines are plain rows."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._layout = layout = collector.layout
        self._memory = collector.memory
        self._delimiter = layout.delimiter or SPACES
        self._bulk = BulkParser(collector)
        self._header = [folded(name) for name in layout.header]
        self._header_has_numbers = Kind.NUMBER in map(kind_of, layout.header)
        self._typed = [
            at for at, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.TIME)
        ]

    def parse(self, block: Block) -> Iterator[Rows]:
        """The rows of a block. An odd line costs the bulk parser only its own neighbourhood."""
        undisturbed = not (self._memory.open_line or self._memory.heading_line)
        if undisturbed and block.data.isspace():
            yield self._collector.take()
        elif undisturbed and (rows := self._bulk.parse(block)):
            yield rows
        elif block.count > _FEW_LINES and len(parts := [*block.parts(_PARTS)]) > 1:
            for part in parts:
                yield from self.parse(part)
        else:
            for line in block.lines():
                self._read(line)
            yield self._collector.take()

    def is_half_written(self, text: str) -> bool:
        """Whether a last line without a line end was plainly cut short."""
        if syntax.comment_text(text) is not None and not self._memory.open_line:
            return False
        try:
            cells = self._split(self._continued(text))
        except syntax.OpenQuoteError:
            return True
        width = self._layout.width
        if not any(cells) or syntax.is_ruler(text) or self._is_prose(cells):
            return False
        numeric_end = len(cells) == width and self._layout.kinds[-1] == Kind.NUMBER
        return len(cells) < width or (numeric_end and is_unfinished_number(cells[-1]))

    def finish(self, last_lines: Sequence[Line]) -> None:
        """Check the end of a complete input, where a spreadsheet puts its totals."""
        if self._memory.open_line:
            raise self._unclosed_quote()
        for number, text in last_lines[-_SUMMARY_ROWS:]:
            with contextlib.suppress(syntax.OpenQuoteError):
                cells = self._split(text)
                word = syntax.total_word(cells)
                if word and word not in self._layout.labels and self._was_counted(text, cells):
                    raise LineError(
                        number,
                        f"{quoted(word)} looks like a summary of the rows above; leave it out with "
                        f"--lines :{number - 1}, or keep it with --lines :{last_lines[-1].number}",
                    )

    def _was_counted(self, text: str, cells: list[str]) -> bool:
        return (
            syntax.comment_text(text) is None
            and syntax.fits(cells, self._layout.width)
            and Kind.NUMBER in map(kind_of, cells)
            and not self._is_prose(cells)
        )

    def _read(self, line: Line) -> None:
        memory = self._memory
        number, text = memory.open_line or line.number, self._continued(line.text)
        if not memory.open_line:
            if not text.strip():
                return
            if (comment := syntax.comment_text(text)) is not None:
                self._read_comment(number, text, comment)
                return
        try:
            cells = self._split(text)
        except syntax.OpenQuoteError:
            memory.open_line, memory.open_text = number, text
            if line.number - number > _MOST_LINES_IN_A_CELL or len(text) > MAX_LINE_BYTES:
                raise self._unclosed_quote() from None
            return
        memory.open_line, memory.open_text = 0, ""
        if any(cells) or text.strip() == '""':
            self._read_cells(number, text, cells)

    def _read_cells(self, number: int, text: str, cells: list[str]) -> None:
        layout, memory, collector = self._layout, self._memory, self._collector
        fits = syntax.fits(cells, layout.width)
        typed = [kind_of(cells[at]) for at in self._typed[:2]] if fits else [Kind.TEXT]
        if (Kind.TEXT in typed or self._header_has_numbers) and self._is_header(cells):
            memory.heading_line = 0
        elif Kind.TEXT in typed and (
            syntax.is_ruler(text) or cells == ["&"] or self._is_prose(cells)
        ):
            collector.pass_over(number, text)
            if cells == ["&"]:  # Grace's mark between two data sets
                memory.heading_line, memory.heading_text = number, text
        elif typed == [Kind.TEXT] * 2 and self._is_heading(number, text, cells):
            collector.pass_over(number, text)
            memory.heading_line, memory.heading_text = number, text
        elif memory.heading_line:
            raise self._other_table(memory.heading_line, memory.heading_text)
        elif layout.width == 1:
            collector.add(number, cells if fits else [text.strip()])
        elif not fits:
            found = counted(len(syntax.trimmed(cells)), "cell")
            collector.add_unreadable(
                number,
                f"{quoted(text.strip())} has {found} where the table has {layout.width} "
                "(if another table starts here, choose one with --lines)",
            )
        elif self._may_be_a_message(typed):
            collector.add_unreadable(
                number, f"{quoted(cells[0])} in column 1 is not a {layout.kinds[0]}"
            )
        else:
            collector.add(number, cells)

    def _may_be_a_message(self, typed: list[Kind]) -> bool:
        """Between spaces, "Run 2" has a number in column 2 that is no observation."""
        return (
            self._delimiter == SPACES
            and self._typed[:1] == [0]
            and typed[0] == Kind.TEXT
            and 0 not in (*self._collector.selection.values, self._collector.selection.time)
        )

    def _is_heading(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether a line of words as wide as the table must wait to see if rows follow it."""
        if any(kind_of(cells[at]) != Kind.TEXT for at in self._typed):
            return False
        if self._delimiter == SPACES and not self._collector.options.skip_missing:
            return True
        if {*map(folded, cells)} & {*self._header} - {""}:
            raise self._other_table(number, text)
        return False

    def _read_comment(self, number: int, text: str, comment: str) -> None:
        """A comment may hide a changed header, or be a row whose label starts with the mark."""
        announced = FIELD_LIST.match(comment)
        with contextlib.suppress(syntax.OpenQuoteError):
            cells = self._split(comment[announced.end() :] if announced else comment)
            names = [folded(cell) for cell in syntax.trimmed(cells)]
            if self._is_header(cells):
                self._memory.heading_line = 0
            elif self._header and (announced or sorted(names) == sorted(self._header)):
                self._memory.heading_line, self._memory.heading_text = number, text
            elif (
                self._layout.kinds[0] == Kind.TEXT
                and syntax.fits(cells, self._layout.width)
                and all(kind_of(cells[at]) != Kind.TEXT for at in self._typed)
            ):
                self._memory.tally("took {} shaped like a row for comments", f"line {number}")

    def _continued(self, text: str) -> str:
        return f"{self._memory.open_text}\n{text}" if self._memory.open_line else text

    def _split(self, text: str) -> list[str]:
        return syntax.split(text, self._delimiter, joins_timestamps=self._layout.joins_timestamps)

    def _is_header(self, cells: list[str]) -> bool:
        return bool(self._header) and [*map(folded, syntax.trimmed(cells))] == self._header

    def _is_prose(self, cells: list[str]) -> bool:
        return syntax.is_prose(cells, self._layout.kinds, self._delimiter)

    def _unclosed_quote(self) -> LineError:
        return LineError(self._memory.open_line, "a quotation mark is not closed")

    def _other_table(self, number: int, text: str) -> LineError:
        return LineError(
            number,
            f"{quoted(text.strip())} seems to start another table; "
            f"choose one with --lines :{number - 1} or --lines {number}:",
        )
