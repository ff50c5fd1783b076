"""What parsers of text share: plain rows go in bulk, and the lines around an odd one singly."""

from __future__ import annotations

import abc
from collections.abc import Sequence

from streamuq._reading.cells.convert import Converter
from streamuq._reading.messages import LineError, quoted
from streamuq._reading.model import Batch, Mark, Rows
from streamuq._reading.series.vocabulary import mark_in
from streamuq._reading.text.lines import Block

ARROW_FROM_BYTES = 1 << 20
"""Below this much input, importing Arrow takes longer than it saves."""
_FEW_LINES = 100
_PARTS = 16


class Parser(abc.ABC):
    """A subclass has a careful way, `read`, and a fast way that gives the same answer or none."""

    def __init__(self, converter: Converter) -> None:
        self.converter, self.layout, self.state = converter, converter.layout, converter.state
        self._bytes_seen = 0
        self._done: list[Rows | Mark] = []
        self._held: list[tuple[int, Sequence[str]]] = []

    @abc.abstractmethod
    def read(self, number: int, text: str) -> None:
        """Judge one line, and `add` it if it is a row."""

    @abc.abstractmethod
    def at_once(self, block: Block, *, big: bool) -> Batch | None:
        """The cells of a block that has nothing but rows. Arrow is worth it for a `big` input."""

    @abc.abstractmethod
    def is_half_written(self, text: str) -> bool:
        """Whether a last line without a line end was plainly cut short."""

    def finish(self) -> None:  # noqa: B027
        """Check the end of a complete input."""

    def parse(self, block: Block) -> list[Rows | Mark]:
        self._bytes_seen += len(block.data)
        try:
            self._parse(block)
        finally:  # A bad cell above a bad line is reported first.
            self._convert_held()
        done, self._done = self._done, []
        return done

    def add(self, number: int, cells: Sequence[str]) -> None:
        self._held.append((number, cells))
        self.state.last_row = number

    def add_unreadable(self, number: int, problem: str) -> None:
        """Deal with a row whose cells cannot be matched to the columns."""
        options, chosen = self.converter.options, self.converter.chosen
        if not options.skip_missing:
            raise LineError(number, f"{problem}; --skip-missing leaves such rows out")
        self.state.tally("skipped {} that did not fit the table", f"line {number}")
        if not (options.time or chosen.labels or chosen.series) and self.layout.phase is None:
            self._held.append((number, [""] * self.layout.width))

    def pass_over(self, number: int, text: str) -> None:
        """Note a title or a message between the rows."""
        self.state.last_message = number
        self.state.tally("passed over {} of text", f"line {number}: {quoted(text.strip())}")

    def mark(self, mark: Mark) -> None:
        self._convert_held()
        self._done.append(mark)

    def heed(self, number: int, text: str) -> bool:
        """Whether a comment or a message ends the warm-up or begins a run, which is then marked."""
        if what := mark_in(text):
            self.mark(Mark(what, number))
        return what is not None

    def _parse(self, block: Block) -> None:
        if not block.count or (block.data.isspace() and not self.state.open_line):
            return
        if batch := self.at_once(block, big=self._bytes_seen >= ARROW_FROM_BYTES):
            self._convert_held()
            if rows := self.converter.rows(batch, trial=True):
                self._done += rows
                self.state.last_text = block.last_text()
                return
        if block.count > _FEW_LINES and len(parts := [*block.parts(_PARTS)]) > 1:
            for part in parts:
                self._parse(part)
        else:
            for line in block.lines():
                self.read(*line)

    def _convert_held(self) -> None:
        held, self._held = self._held, []
        if held:
            numbers, texts = self.converter.wanted()
            columns = {at: [cells[at] for _, cells in held] for at in numbers + texts}
            self._done += self.converter.rows(Batch([number for number, _ in held], columns))
