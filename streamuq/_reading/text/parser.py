"""What parsers of text share: they judge each line, and hand over the rows as columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from streamuq._reading.cells.vocabulary import mark_in
from streamuq._reading.messages import LineError, quoted
from streamuq._reading.model import Batch
from streamuq._reading.plan import Plan
from streamuq._reading.text.lines import Block

_SKIP = "--skip-missing leaves such rows out"


class Parser:
    """A subclass says what a line is, and where the cells of its rows are."""

    read: Callable[[int, str], None]
    """Judge one line, and put it in `found` if it is a row."""
    batch: Callable[[Sequence[int], Sequence[Any]], Batch]
    is_half_written: Callable[[str], bool]
    """Whether a last line without a line end was plainly cut short."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.layout, self.state = plan, plan.layout, plan.state
        self.found: dict[int, Any] = {}
        """The rows so far of a block, by their lines."""

    def parse(self, block: Block) -> Iterator[Batch]:
        try:
            for number, text in block.lines():
                self.read(number, text)
        finally:  # A bad cell above a bad line is reported first.
            found, self.found = self.found, {}
            if found:
                yield self.batch([*found], [*found.values()])

    def finish(self) -> None:
        """Check the end of a complete input."""

    def unreadable(self, number: int, problem: str, blank: Any, advice: str = _SKIP) -> None:
        """Deal with a row whose cells cannot be matched to the columns."""
        plan = self.plan
        if not plan.options.skip_missing:
            raise LineError(number, f"{problem}; {advice}")
        self.state.tally("skipped {} that did not fit the table", f"line {number}")
        if not (plan.options.time or plan.labels or plan.series) and self.layout.phase is None:
            self.found[number] = blank

    def message(self, number: int, text: str) -> None:
        """Note a title or a message between the rows."""
        self.state.last_message = number
        self.state.tally("passed over {} of text", f"line {number}: {quoted(text.strip())}")

    def heed(self, number: int, text: str) -> bool:
        """Whether a comment or a message ends the warm-up or begins a run, which is then marked."""
        if what := mark_in(text):
            self.state.marks.append((number, what))
        return what is not None
