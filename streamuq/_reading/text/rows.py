"""The careful parser of text tables, and the judge of every odd line.

In doubt a line is a damaged row, since that is reported, and a message is only passed over.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence

from streamuq._reading.cells.kinds import folded, kind_of
from streamuq._reading.cells.vocabulary import role
from streamuq._reading.messages import LineError, counted, other_table, quoted
from streamuq._reading.model import MAX_LINE_BYTES, SPACES, SUMMARY_LINES, Batch, Kind
from streamuq._reading.plan import Plan
from streamuq._reading.text import syntax
from streamuq._reading.text.bulk import BulkParser
from streamuq._reading.text.lines import Block, decode
from streamuq._reading.text.parser import Parser

_FEW_LINES = 100
_PARTS = 16
_MOST_LINES_IN_A_CELL = 1000
_UNFINISHED_NUMBER = r"[-+]?([.,]|[\d.,]+[eEdD][-+]?)?"
_RUN_ON = r"(\.\d+(?:[eEdD][-+]?\d+)?)(?=-\d*\.\d)"
"""A number that fills its field, so that only a minus parts it from the next."""
_DAMAGED = (
    "if it is no part of the table, give --lines {}; if it is a damaged row, --skip-missing "
    "leaves it out, which may bias the answer"
)
_RAGGED = "many rows differ so, and cannot be left out without bias; give every row the same cells"


class TableParser(Parser):
    """Parses a delimited table: plain rows in bulk, and the lines around an odd one singly."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        layout = plan.layout
        self._delimiter, self._spaced = layout.delimiter or SPACES, layout.delimiter == SPACES
        self._bulk = BulkParser(plan)
        self._header = _as_header(layout.header)
        self._header_has_numbers = Kind.NUMBER in map(kind_of, layout.header)
        self._tag = syntax.record_tag(layout.tags) if layout.header else ""
        self._has_clock = plan.time is not None and role(layout.names[plan.time]) == "clock"
        kinds = enumerate(layout.kinds)
        self._typed = [at for at, kind in kinds if kind in (Kind.NUMBER, Kind.TIME)]
        is_read = 0 in plan.values or (plan.options.time and plan.time == 0)
        self._first_goes_unread = self._spaced and 0 in self._typed and not is_read

    def parse(self, block: Block) -> Iterator[Batch]:
        if not block or (block.data.isspace() and not self.state.open_line):
            return
        if not self._needs_care(block) and (batch := self._bulk.parse(block)):
            yield batch
        elif len(block) > _FEW_LINES and len(parts := [*block.parts(_PARTS)]) > 1:
            for part in parts:
                yield from self.parse(part)
        else:
            yield from super().parse(block)

    def batch(self, lines: Sequence[int], rows: Sequence[list[str]]) -> Batch:
        return Batch(lines, {at: [row[at] for row in rows] for at in self.plan.wanted()})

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
        try:
            cells, width = self._split(text), self.layout.width
        except syntax.OpenQuoteError:
            return True
        if syntax.comment_text(text) is not None or not any(cells) or self._is_prose(text, cells):
            return False
        if len(cells) == width and self.layout.kinds[-1] == Kind.NUMBER:
            return bool(re.fullmatch(_UNFINISHED_NUMBER, cells[-1]))
        return len(cells) < width

    def finish(self) -> None:
        if self.state.open_line:
            raise LineError(self.state.open_line, "a quotation mark is not closed")

    def _needs_care(self, block: Block) -> bool:
        """Whether a line above awaits the next, or the input might end on a row of totals."""
        end = b"\n".join(block.data[-4096:].rstrip().split(b"\n")[-SUMMARY_LINES:])
        total = self.plan.total_in(re.findall(r"\w+:?", decode(end)))
        return bool(self.state.open_line or self.state.heading_line or total)

    def _read_cells(self, number: int, text: str, cells: list[str]) -> None:
        state, odd = self.state, self._is_odd(cells)
        if (odd or self._header_has_numbers) and self._is_header_again(number, cells):
            return
        if odd and self._is_message(number, text, cells):
            self.message(number, text)
        elif state.heading_line:
            raise other_table(state.heading_line, quoted(state.heading_text.strip()))
        elif row := self._fitted(number, text, cells) if odd else cells:
            self.found[number], state.last_row = row, number
            state.note_total(number, self.plan.total_in(cells))

    def _is_odd(self, cells: list[str]) -> bool:
        """Whether a line differs from a row in length or tag, or starts with words for numbers."""
        if not syntax.fits(cells, self.layout.width) or self._tag not in ("", cells[0]):
            return True
        return any(kind_of(cells[at]) == Kind.TEXT for at in self._typed[:2])

    def _fitted(self, number: int, text: str, cells: list[str]) -> list[str] | None:
        """An odd line as a row. If its cells cannot be told apart, it is refused or skipped."""
        layout, width = self.layout, self.layout.width
        if syntax.fits(cells, width):
            # Between spaces, "Run 2" has a number in column 2 that is no observation.
            if not (self._first_goes_unread and kind_of(cells[0]) == Kind.TEXT):
                return cells
            problem = f"{quoted(cells[0])} in column 1 is not a {layout.kinds[0]}"
            self.unreadable(number, problem, [""] * width)
            return None
        if width == 1:
            return [text.strip()]
        if width < len(cells) <= len(layout.header) and not self._spaced:
            self.state.tally("left out cells of {} that most rows lack", f"line {number}")
            return cells
        if len(apart := self._split(re.sub(_RUN_ON, r"\1 ", text))) == width:
            return apart
        found = counted(len(syntax.trimmed(cells)), "cell")
        problem = f"{quoted(text.strip())} has {found} where the table has {width}"
        span = f":{number - 1}" if self.state.last_row else f"{number + 1}:"
        advice = _RAGGED if layout.ragged else _DAMAGED.format(span)
        self.unreadable(number, problem, [""] * width, advice)
        return None

    def _is_message(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether an odd line is no row at all. Words that might be a header are kept in mind."""
        state, kinds = self.state, [*map(kind_of, cells)]
        if cells == ["&"]:  # which is Grace's mark between two data sets
            state.heading_line, state.heading_text = number, text
            return True
        if self.heed(number, text):
            return True
        goes_on = state.last_message > state.last_row
        if self._is_prose(text, cells):
            return True
        if syntax.fits(cells, self.layout.width):
            numbered = goes_on and self._spaced and len(cells) > 1 and Kind.NUMBER in kinds
            return numbered or self._is_heading(number, text, cells)
        # A line below a message is more of it, but its numbers may not outdo the table.
        state.strays += goes_on and Kind.TEXT not in kinds[1:]
        if state.strays > max(state.last_row - self.layout.start, SUMMARY_LINES):
            raise LineError(
                number,
                f"more lines of numbers stand outside the table than in it, like {quoted(text)}; "
                f"choose a table with --lines :{state.last_row} or --lines {state.last_row + 1}:",
            )
        return goes_on

    def _is_prose(self, text: str, cells: list[str]) -> bool:
        tags = self.layout.tags
        untagged = bool(tags) and cells[0] not in tags and kind_of(cells[0]) == Kind.TEXT
        prose = syntax.is_prose(cells, self.layout.kinds, self._delimiter)
        return untagged or prose or syntax.is_ruler(text)

    def _is_heading(self, number: int, text: str, cells: list[str]) -> bool:
        """Whether a line is words as wide as the table. What follows it shows what it is."""
        if len(self._typed) < 2 or any(kind_of(cells[at]) != Kind.TEXT for at in self._typed):
            return False
        strict, words = not self.plan.options.skip_missing, re.findall(r"\w+", text)
        shares_a_name = {*map(folded, [*cells, *words])} & {*self._header} - {""}
        if shares_a_name and not (self._spaced and strict):
            raise other_table(number, quoted(text.strip()))
        if not strict or not (self._spaced or len({*cells}) == len(cells)):
            return False
        if self._has_clock and words and not (shares_a_name or role(words[0])):
            self.state.marks.append((number, "heading"))
        else:
            self.state.heading_line, self.state.heading_text = number, text
        return True

    def _read_comment(self, number: int, text: str, comment: str) -> None:
        """A comment may hide a changed header, or be a row whose label starts with the mark."""
        announced, kinds = syntax.announced(comment), self.layout.kinds
        self.heed(number, comment)
        with contextlib.suppress(syntax.OpenQuoteError):
            cells = self._split(announced or comment)
            fits = kinds[0] == Kind.TEXT and syntax.fits(cells, len(kinds))
            if self._header and (announced or sorted(_as_header(cells)) == sorted(self._header)):
                if not self._is_header_again(number, cells):
                    self.state.heading_line, self.state.heading_text = number, text
            elif fits and all(kind_of(cells[at]) != Kind.TEXT for at in self._typed):
                self.state.tally("took {} shaped like a row for comments", f"line {number}")
        self.state.last_comment = number

    def _is_header_again(self, number: int, cells: list[str]) -> bool:
        state = self.state
        if not self._header or _as_header(cells) != self._header:
            return False
        below_comment, state.heading_line = number - 3 <= state.last_comment > state.last_row, 0
        what = "section" if state.last_message > state.last_row else "header"
        state.marks.append((number, "banner" if below_comment else what))
        return True

    def _split(self, text: str) -> list[str]:
        layout = self.layout
        return syntax.split(text, self._delimiter, layout.joins_timestamps, layout.joins_words)


def _as_header(cells: list[str]) -> list[str]:
    """Cells as a header is compared. One that is stamped with the time is the same each time."""
    return ["" if kind_of(cell) == Kind.TIME else folded(cell) for cell in syntax.trimmed(cells)]
