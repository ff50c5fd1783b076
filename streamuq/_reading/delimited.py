"""The careful parser of text tables: one line at a time, and the judge of every odd line."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence

from streamuq._reading import syntax
from streamuq._reading.blocks import in_block, is_numbers
from streamuq._reading.bulk import BulkParser
from streamuq._reading.cells import folded, is_unfinished_number, kind_of
from streamuq._reading.collect import Collector
from streamuq._reading.header import FIELD_LIST
from streamuq._reading.lines import Block
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import (
    BANNER_AGAIN,
    HEADER_AGAIN,
    MAX_LINE_BYTES,
    SPACES,
    Kind,
    Line,
    Rows,
)
from streamuq._reading.vocabulary import mark_in, role

_MOST_LINES_IN_A_CELL = 1000
_SUMMARY_ROWS = 8


class TableParser:
    """Parses a delimited table."""

    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._layout = layout = collector.layout
        self._state = collector.state
        self._delimiter = layout.delimiter or SPACES
        self._bulk = BulkParser(collector)
        self._header = [folded(name) for name in layout.header]
        self._header_has_numbers = Kind.NUMBER in map(kind_of, layout.header)
        marked = (
            layout.header and len(layout.tags) == 1 and layout.tags[0].endswith(syntax.RECORD_MARKS)
        )
        self._only_tag = layout.tags[0] if marked else ""
        self._typed = [
            at for at, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.TIME)
        ]

    def at_once(self, block: Block) -> Rows | None:
        """The rows of a block that has nothing else, or None."""
        disturbed = self._state.open_line or self._state.heading_line
        tagged = not self._only_tag or block.data.count(self._only_tag.encode()) == block.count
        return self._bulk.parse(block) if tagged and not disturbed else None

    def is_half_written(self, text: str) -> bool:
        """Whether a last line without a line end was plainly cut short."""
        if syntax.comment_text(text) is not None and not self._state.open_line:
            return False
        try:
            cells = self._split(self._continued(text))
        except syntax.OpenQuoteError:
            return True
        if self._layout.wraps > 1:
            return bool(cells) and is_unfinished_number(cells[-1])
        width = self._layout.width - sum(self._layout.heading[:1])
        if not any(cells) or syntax.is_ruler(text) or self._is_prose(cells):
            return False
        numeric_end = len(cells) == width and self._layout.kinds[-1] == Kind.NUMBER
        return len(cells) < width or (numeric_end and is_unfinished_number(cells[-1]))

    def finish(self, last_lines: Sequence[Line]) -> None:
        """Check the end of a complete input, where a spreadsheet puts its totals."""
        if self._state.open_line:
            raise self._unclosed_quote()
        if self._state.wrapped:
            self._state.tally(
                "left out {} of a last row that is half written",
                quoted(self._state.wrapped[0].strip()),
            )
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

    def read(self, line: Line) -> None:
        """Hand a line to the collector as what it is."""
        state = self._state
        number, text = state.open_line or line.number, self._continued(line.text)
        if not state.open_line:
            if not text.strip():
                return
            if (comment := syntax.comment_text(text)) is not None:
                self._read_comment(number, text, comment)
                return
            if self._layout.wraps > 1 and not (text := self._unwrapped(number, text)):
                return
        try:
            cells = self._split(text)
        except syntax.OpenQuoteError:
            state.open_line, state.open_text = number, text
            if line.number - number > _MOST_LINES_IN_A_CELL or len(text) > MAX_LINE_BYTES:
                raise self._unclosed_quote() from None
            return
        state.open_line, state.open_text = 0, ""
        if any(cells) or text.strip() == '""':
            self._read_cells(number, text, cells)

    def _unwrapped(self, number: int, text: str) -> str:
        """The whole of a row that takes several lines, once its last has come."""
        state, wraps = self._state, self._layout.wraps
        if not is_numbers(text):
            if state.wrapped:
                problem = f"the row above has {len(state.wrapped)} of its {wraps} lines"
                self._collector.add_unreadable(number, problem)
            state.wrapped = []
            return text
        lines, state.wrapped = [*state.wrapped, text], []
        if len(lines) < wraps:
            state.wrapped = lines
        return "" if state.wrapped else " ".join(lines)

    def _read_cells(self, number: int, text: str, cells: list[str]) -> None:
        layout, state, collector = self._layout, self._state, self._collector
        if layout.along_rows and Kind.NUMBER in map(kind_of, cells[1:3]):
            cells = syntax.name_and_series(cells)
        elif layout.heading and kind_of(cells[0]) != Kind.TEXT:
            if (whole := in_block(cells, layout, state)) is None:
                return
            cells = whole
        fits = syntax.fits(cells, layout.width)
        typed = [kind_of(cells[at]) for at in self._typed[:2]] if fits else [Kind.TEXT]
        odd = Kind.TEXT in typed or (self._only_tag and cells[0] != self._only_tag)
        if (odd or self._header_has_numbers) and self._is_header(cells):
            self._header_again(number)
        elif odd and (mark := mark_in(text)) and (len(cells) > 1 or layout.width > 1):
            collector.mark(mark, number)
            collector.pass_over(number, text)
        elif odd and (syntax.is_ruler(text) or cells == ["&"] or self._is_prose(cells)):
            collector.pass_over(number, text)
            if cells == ["&"]:  # Grace's mark between two data sets
                state.heading_line, state.heading_text = number, text
        elif odd and state.last_message > state.last_row and self._goes_on(number, text, cells):
            collector.pass_over(number, text)
        elif typed == [Kind.TEXT] * 2 and self._is_heading(number, text, cells):
            collector.pass_over(number, text)
            state.heading_line, state.heading_text = number, text
        elif state.heading_line and not (fits and self._clock_goes_on(cells)):
            raise self._other_table(state.heading_line, state.heading_text)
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

    def _goes_on(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether a line below a message is more of it. Its numbers may not outdo the table."""
        state, kinds = self._state, [*map(kind_of, cells)]
        if syntax.fits(cells, self._layout.width):
            return self._delimiter == SPACES and len(cells) > 1 and Kind.NUMBER in kinds
        state.strays += Kind.TEXT not in kinds[1:]
        if state.strays > max(state.last_row - self._layout.start, _SUMMARY_ROWS):
            raise LineError(
                number,
                f"more lines of numbers stand outside the table than in it, like {quoted(text)}; "
                f"choose a table with --lines :{state.last_row} or --lines {state.last_row + 1}:",
            )
        return True

    def _clock_goes_on(self, cells: list[str]) -> bool:
        """Words above a row that carries on in time were a message, unless they name a column."""
        clock, state = self._collector.selection.time, self._state
        if clock is None or role(self._layout.names[clock]) != "clock":
            return False
        words = re.findall(r"\w+", state.heading_text)
        time = self._collector.times.read(cells[clock])
        if not words or role(words[0]) or {*self._header} & {*map(folded, words)} or not time:
            return False
        if time[0] > state.last_time:
            state.heading_line = 0
        return not state.heading_line

    def _header_again(self, number: int) -> None:
        self._state.heading_line = 0
        below_comment = number - 3 <= self._state.last_comment > self._state.last_row
        self._collector.mark(BANNER_AGAIN if below_comment else HEADER_AGAIN, number)

    def _may_be_a_message(self, typed: list[Kind]) -> bool:
        """Between spaces, "Run 2" has a number in column 2 that is no observation."""
        return (
            self._delimiter == SPACES
            and self._typed[:1] == [0]
            and typed[0] == Kind.TEXT
            and 0 not in self._collector.selection.values
            and (self._collector.selection.time != 0 or self._collector.options.time is None)
        )

    def _is_heading(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether a line of words as wide as the table must wait to see if rows follow it."""
        if any(kind_of(cells[at]) != Kind.TEXT for at in self._typed):
            return False
        spaced, strict = self._delimiter == SPACES, not self._collector.options.skip_missing
        if {*map(folded, cells)} & {*self._header} - {""} and not (spaced and strict):
            raise self._other_table(number, text)
        return strict and (spaced or len({*cells}) == len(cells))

    def _read_comment(self, number: int, text: str, comment: str) -> None:
        """A comment may hide a changed header, or be a row whose label starts with the mark."""
        announced = FIELD_LIST.match(comment)
        if mark := mark_in(comment):
            self._collector.mark(mark, number)
        with contextlib.suppress(syntax.OpenQuoteError):
            cells = self._split(comment[announced.end() :] if announced else comment)
            names = [folded(cell) for cell in syntax.trimmed(cells)]
            if self._is_header(cells):
                self._header_again(number)
            elif self._header and (announced or sorted(names) == sorted(self._header)):
                self._state.heading_line, self._state.heading_text = number, text
            elif (
                self._layout.kinds[0] == Kind.TEXT
                and syntax.fits(cells, self._layout.width)
                and all(kind_of(cells[at]) != Kind.TEXT for at in self._typed)
            ):
                self._state.tally("took {} shaped like a row for comments", f"line {number}")
        self._state.last_comment = number

    def _continued(self, text: str) -> str:
        return f"{self._state.open_text}\n{text}" if self._state.open_line else text

    def _split(self, text: str) -> list[str]:
        return syntax.split(
            text, self._delimiter, self._layout.joins_timestamps, self._layout.joins_words
        )

    def _is_header(self, cells: list[str]) -> bool:
        return bool(self._header) and [*map(folded, syntax.trimmed(cells))] == self._header

    def _is_prose(self, cells: list[str]) -> bool:
        tags, size = self._layout.tags, sum(self._layout.heading[:1])
        if tags and cells[0] not in tags and kind_of(cells[0]) == Kind.TEXT:
            return True
        return syntax.is_prose(cells, self._layout.kinds[size:], self._delimiter)

    def _unclosed_quote(self) -> LineError:
        return LineError(self._state.open_line, "a quotation mark is not closed")

    def _other_table(self, number: int, text: str) -> LineError:
        return LineError(
            number,
            f"{quoted(text.strip())} seems to start another table; "
            f"choose one with --lines :{number - 1} or --lines {number}:",
        )
