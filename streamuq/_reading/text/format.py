"""Reading any text input: delimited tables and JSON Lines."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator
from itertools import chain

from streamuq._reading.messages import InputError, Warn, quoted
from streamuq._reading.model import SPACES, Batch, Finding, Layout, ReadOptions
from streamuq._reading.plan import Plan
from streamuq._reading.source import Chunks, Source
from streamuq._reading.text.jsonl import JsonParser
from streamuq._reading.text.lines import Block, blocks, decode
from streamuq._reading.text.logs import Log, known_log
from streamuq._reading.text.rows import TableParser
from streamuq._reading.text.shapes import SHAPES
from streamuq._reading.text.sniff import NoTableError, Sample


class TextFormat:
    """Finds the layout of an input, cuts it into spans, which are blocks, and parses those."""

    name = ""
    """What kind of file this is, for people."""
    _log: Log | None = None
    _unterminated = Block()

    def __init__(
        self, source: Source, options: ReadOptions, warn: Warn, head: bytes, chunks: Chunks
    ) -> None:
        self._source, self.options, self._warn = source, options, warn
        self._blocks = self._wanted(blocks(head, chunks, options.encoding))
        self._held: list[Block] = []

    def sniff(self, known: Layout | None) -> Generator[None, None, Finding | None]:
        """Wait for the first rows and find their layout, unless it is known or we must stop."""
        sample, hurried = Sample(), self.options.live and self._source.size is None
        for block in self._blocks:
            if not block:
                yield None
                continue
            self._held.append(block)
            if known or sample.add(block):
                break
            if hurried and (found := sample.early_finding(self.options)):
                return found
        if known:
            return known, [], []
        if self._unterminated and self._source.exhausted:
            with contextlib.suppress(InputError):
                return sample.finding(self.options)
            sample.add(self._unterminated)  # The input is too short to tell without it.
        try:
            return sample.finding(self.options)
        except NoTableError as error:
            if self._source.exhausted or sample.full:
                raise InputError(self._log.no_rows if self._log else str(error)) from error
            return None

    def spans(self, plan: Plan) -> Iterator[Block]:
        """The wanted lines that are certainly complete, from the first."""
        layout = plan.layout
        self._parser = (TableParser if layout.delimiter else JsonParser)(plan)
        self._shape = SHAPES[layout.shape[0]](*layout.shape[1:]) if layout.shape else None
        self.name = self.name or _name(layout)
        held, self._held = iter(self._held), []
        return chain(held, self._blocks)

    def parse(self, span: Block) -> Iterator[Batch]:
        return self._parser.parse(self.pass_over(span))

    def pass_over(self, span: Block) -> Block:
        """All that a counted span needs: its lines below the header, with one row to a line."""
        span = span.between(self._parser.layout.start)
        return self._shape.apply(span) if self._shape else span

    def finish(self) -> Iterator[Batch]:
        """Rows that count now but that the writer may yet extend, so no bookmark covers them."""
        ended, last = self._source.exhausted, self.pass_over(self._unterminated)
        # A finished file that was not read to its end is cut by us, not by its writer.
        if (text := decode(last.data).strip()) and (ended or self._source.size is None):
            if not ended or self._parser.is_half_written(text):
                self._warn(f"left out line {last.first}, which is half written: {quoted(text)}")
            else:
                for batch in self._parser.parse(last):
                    yield batch
                    self._warn(f"counted line {last.first}, though it has no line end")
        if ended:
            self._parser.finish()

    def warnings(self) -> list[str]:
        """What can only be said at the end."""
        return [note for each in (self._log, self._shape) if each for note in each.warnings()]

    def _wanted(self, stream: Iterator[Block]) -> Iterator[Block]:
        """The lines within --lines that are known to be whole."""
        first, last = self.options.first_line, self.options.last_line
        for block in stream:
            if block and block.first == 1:
                self._log = known_log(block, self.options)
                self.options = self._log.options if self._log else self.options
            wanted = self._log.apply(block) if self._log else block
            wanted = wanted.between(first, last and last + 1)
            if not wanted.terminated:
                self._unterminated = wanted
            elif wanted or not block:
                yield wanted
            if last is not None and block.end > last and block.terminated:
                self._source.exhausted = True
                return


def _name(layout: Layout) -> str:
    if not layout.delimiter:
        return "JSON Lines"
    mark = {SPACES: "spaces", "\t": "tabs"}.get(layout.delimiter, repr(layout.delimiter))
    table = layout.shape[0] if layout.shape else f"a text table cut at {mark}"
    return table + ", with decimal commas" * (layout.decimal == ",")
