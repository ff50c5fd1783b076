"""The careful parser of text tables, and the judge of every odd line.

In doubt a line is a damaged row, since that is reported, and a message is only passed over.
"""

from __future__ import annotations

import contextlib
import re

from streamuq._reading.cells.convert import Converter
from streamuq._reading.cells.kinds import folded, is_unfinished_number, kind_of
from streamuq._reading.messages import LineError, counted, quoted
from streamuq._reading.model import MAX_LINE_BYTES, SPACES, Batch, Kind, Mark
from streamuq._reading.series.vocabulary import role, says_total
from streamuq._reading.text import syntax
from streamuq._reading.text.bulk import BulkParser
from streamuq._reading.text.lines import Block, decode
from streamuq._reading.text.parser import Parser

_MOST_LINES_IN_A_CELL = 1000
_SUMMARY_LINES = 8
"""How near the end a spreadsheet puts its totals."""


class TableParser(Parser):
    """Parses a delimited table."""

    def __init__(self, converter: Converter) -> None:
        super().__init__(converter)
        layout = self.layout
        self._delimiter, self._spaced = layout.delimiter or SPACES, layout.delimiter == SPACES
        self._bulk = BulkParser(converter)
        self._header = _as_header(layout.header)
        self._header_has_numbers = Kind.NUMBER in map(kind_of, layout.header)
        self._tag = syntax.record_tag(layout.tags) if layout.header else ""
        self._typed = [
            at for at, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.TIME)
        ]

    def at_once(self, block: Block, *, big: bool) -> Batch | None:
        disturbed = self.state.open_line or self.state.heading_line
        if disturbed or (self._tag and block.data.count(self._tag.encode()) != block.count):
            return None
        # A row of totals must be seen by `read`, if the input might end soon after it.
        end = b"\n".join(block.data[-4096:].rstrip().split(b"\n")[-_SUMMARY_LINES:])
        return (
            None if self._total(re.findall(r"\w+:?", decode(end))) else self._bulk.parse(block, big)
        )

    def read(self, number: int, text: str) -> None:
        state, line = self.state, number
        if state.open_line:
            number, text = state.open_line, f"{state.open_text}\n{text}"
        elif (comment := syntax.comment_text(text)) is not None:
            self._read_comment(number, text, comment)
            return
        try:
            cells = self._split(text)
        except syntax.OpenQuoteError:
            state.open_line, state.open_text = number, text
            if line - number > _MOST_LINES_IN_A_CELL or len(text) > MAX_LINE_BYTES:
                self.finish()
            return
        state.open_line, state.open_text = 0, ""
        if any(cells) or text.strip() == '""':
            self._read_cells(number, text, cells)

    def is_half_written(self, text: str) -> bool:
        if self.state.open_line:
            text = f"{self.state.open_text}\n{text}"
        elif syntax.comment_text(text) is not None:
            return False
        try:
            cells, width = self._split(text), self.layout.width
        except syntax.OpenQuoteError:
            return True
        if not any(cells) or self._is_prose(text, cells):
            return False
        numeric_end = len(cells) == width and self.layout.kinds[-1] == Kind.NUMBER
        return len(cells) < width or (numeric_end and is_unfinished_number(cells[-1]))

    def finish(self) -> None:
        state, line = self.state, self.state.total_line
        if state.open_line:
            raise LineError(state.open_line, "a quotation mark is not closed")
        if line and line > state.last_row - _SUMMARY_LINES and not self.converter.options.last_line:
            raise LineError(
                line,
                f"{quoted(state.total_text)} looks like a summary of the rows above; leave it out "
                f"with --lines :{line - 1}, or keep it with --lines :{state.last_row}",
            )

    def _read_cells(self, number: int, text: str, cells: list[str]) -> None:
        layout, state = self.layout, self.state
        fits = syntax.fits(cells, layout.width)
        worded = [kind_of(cells[at]) == Kind.TEXT for at in self._typed[:2]] if fits else [True]
        odd = any(worded) or (self._tag and cells[0] != self._tag)
        if (odd or self._header_has_numbers) and self._is_header(cells):
            self._header_again(number)
        elif odd and self._is_message(number, text, cells):
            self.pass_over(number, text)
        elif state.heading_line and not (fits and self._clock_goes_on(cells)):
            raise self._other_table(state.heading_line, state.heading_text)
        elif not fits and layout.width > 1:
            found = counted(len(syntax.trimmed(cells)), "cell")
            self.add_unreadable(
                number,
                f"{quoted(text.strip())} has {found} where the table has {layout.width} "
                "(if another table starts here, choose one with --lines)",
            )
        elif odd and worded[:1] == [True] and self._first_cell_is_unread():
            # Between spaces, "Run 2" has a number in column 2 that is no observation.
            self.add_unreadable(
                number, f"{quoted(cells[0])} in column 1 is not a {layout.kinds[0]}"
            )
        else:
            self.add(number, cells if fits else [text.strip()])
            state.last_text, state.heading_line = text, 0
            if (word := self._total(cells)) and not 0 < state.total_line > number - _SUMMARY_LINES:
                state.total_line, state.total_text = number, word

    def _is_message(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether an odd line is no row at all. Words that might be a header are kept in mind."""
        state, fits = self.state, syntax.fits(cells, self.layout.width)
        if max(len(cells), self.layout.width) > 1 and self.heed(number, text):
            return True
        if cells != ["&"]:  # which is Grace's mark between two data sets
            if self._is_prose(text, cells):
                return True
            if state.last_message > state.last_row and self._goes_on(number, text, cells):
                return True
            if not (fits and self._is_heading(number, text, cells)):
                return False
        state.heading_line, state.heading_text = number, text
        return True

    def _is_prose(self, text: str, cells: list[str]) -> bool:
        tags = self.layout.tags
        untagged = bool(tags) and cells[0] not in tags and kind_of(cells[0]) == Kind.TEXT
        prose = syntax.is_prose(cells, self.layout.kinds, self._delimiter)
        return untagged or prose or syntax.is_ruler(text)

    def _goes_on(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether a line below a message is more of it. Its numbers may not outdo the table."""
        state, kinds = self.state, [*map(kind_of, cells)]
        if syntax.fits(cells, self.layout.width):
            return self._spaced and len(cells) > 1 and Kind.NUMBER in kinds
        state.strays += Kind.TEXT not in kinds[1:]
        if state.strays > max(state.last_row - self.layout.start, _SUMMARY_LINES):
            raise LineError(
                number,
                f"more lines of numbers stand outside the table than in it, like {quoted(text)}; "
                f"choose a table with --lines :{state.last_row} or --lines {state.last_row + 1}:",
            )
        return True

    def _is_heading(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether a line of words as wide as the table must wait to see if rows follow it."""
        if len(self._typed) < 2 or any(kind_of(cells[at]) != Kind.TEXT for at in self._typed):
            return False
        strict = not self.converter.options.skip_missing
        if self._shares_a_name(cells) and not (self._spaced and strict):
            raise self._other_table(number, text)
        return strict and (self._spaced or len({*cells}) == len(cells))

    def _clock_goes_on(self, cells: list[str]) -> bool:
        """Words above a row that carries on in time were a message, unless they name a column."""
        at, words = self.converter.chosen.time, re.findall(r"\w+", self.state.heading_text)
        if at is None or role(self.layout.names[at]) != "clock" or not self.state.last_text:
            return False
        if not words or role(words[0]) or self._shares_a_name(words):
            return False
        before, after = self.converter.peek_times(
            [self._split(self.state.last_text)[at], cells[at]]
        )
        return bool(after > before)

    def _first_cell_is_unread(self) -> bool:
        chosen, timed = self.converter.chosen, self.converter.options.time
        is_read = 0 in chosen.values or (timed and chosen.time == 0)
        return self._spaced and self._typed[:1] == [0] and not is_read

    def _read_comment(self, number: int, text: str, comment: str) -> None:
        """A comment may hide a changed header, or be a row whose label starts with the mark."""
        announced, kinds = syntax.announced(comment), self.layout.kinds
        self.heed(number, comment)
        with contextlib.suppress(syntax.OpenQuoteError):
            cells = self._split(announced or comment)
            if self._is_header(cells):
                self._header_again(number)
            elif self._header and (announced or sorted(_as_header(cells)) == sorted(self._header)):
                self.state.heading_line, self.state.heading_text = number, text
            elif (
                kinds[0] == Kind.TEXT
                and syntax.fits(cells, len(kinds))
                and all(kind_of(cells[at]) != Kind.TEXT for at in self._typed)
            ):
                self.state.tally("took {} shaped like a row for comments", f"line {number}")
        self.state.last_comment = number

    def _header_again(self, number: int) -> None:
        self.state.heading_line = 0
        below_comment = number - 3 <= self.state.last_comment > self.state.last_row
        self.mark(Mark("banner" if below_comment else "header", number))

    def _is_header(self, cells: list[str]) -> bool:
        return bool(self._header) and _as_header(cells) == self._header

    def _shares_a_name(self, words: list[str]) -> bool:
        return bool({*map(folded, words)} & {*self._header} - {""})

    def _total(self, cells: list[str]) -> str:
        """A word like "Total", unless it is an ordinary label in this table."""
        bare, labels = self.layout.bare_labels, self.layout.labels
        words = (cell for cell in cells if says_total(cell) or (bare and cell.endswith(":")))
        return next((word for word in words if word not in labels), "")

    def _split(self, text: str) -> list[str]:
        layout = self.layout
        return syntax.split(text, self._delimiter, layout.joins_timestamps, layout.joins_words)

    def _other_table(self, number: int, text: str) -> LineError:
        return LineError(
            number,
            f"{quoted(text.strip())} seems to start another table; "
            f"choose one with --lines :{number - 1} or --lines {number}:",
        )


def _as_header(cells: list[str]) -> list[str]:
    """Cells as a header is compared. One that is stamped with the time is the same each time."""
    return ["" if kind_of(cell) == Kind.TIME else folded(cell) for cell in syntax.trimmed(cells)]
