"""Reading any text input: delimited tables and JSON Lines."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain

from streamuq._reading.base import Format
from streamuq._reading.cells.convert import Converter
from streamuq._reading.messages import InputError, quoted
from streamuq._reading.model import SPACES, Finding, Layout, Mark, Rows
from streamuq._reading.source import Chunks
from streamuq._reading.text.jsonl import JsonParser
from streamuq._reading.text.lines import Block, blocks
from streamuq._reading.text.logs import Log, known_log
from streamuq._reading.text.parser import Parser
from streamuq._reading.text.rows import TableParser
from streamuq._reading.text.shapes import Shape, shape_from
from streamuq._reading.text.sniff import NoTableError, Sample


class TextFormat(Format):
    """Its spans are blocks of lines. A last line without a line end is kept for `finish`."""

    has_lines = True
    _parser: Parser
    _log: Log | None = None
    _shape: Shape | None = None
    _held: Sequence[Block] = ()
    _unterminated = Block()

    def open(self, head: bytes, chunks: Chunks, stack: ExitStack) -> Generator[None, None, None]:
        self._blocks = stream = blocks(head, chunks, self.options.encoding)
        for block in stream:
            if block.count:
                self._log = known_log(block, self.options)
                self.options = self._log.options if self._log else self.options
                self._blocks = self._wanted(chain([block], stream))
                return
            yield None

    def sniff(self) -> Generator[None, None, Finding | None]:
        sample = Sample(self.options)
        self._held, hurried = sample.blocks, self.options.live and self.source.size is None
        for block in self._blocks:
            if not block.count:
                yield None
            elif sample.add(block):
                return self._finding(sample)
            elif hurried and (found := sample.early_finding()):
                return found
        with suppress(InputError):
            return sample.finding()
        self.is_settled = False  # The input is too short to tell without its last line.
        if self.source.exhausted:
            self._held = [*sample.blocks]
            sample.add(self._unterminated)
        return self._finding(sample)

    def adopt(self, converter: Converter) -> None:
        layout = converter.layout
        self._parser = (TableParser if layout.delimiter else JsonParser)(converter)
        self._shape = shape_from(layout.shape) if layout.shape else None
        self.name = self.name or _name(layout, self._shape)

    def spans(self) -> Iterator[Block]:
        held, self._held = self._held, ()
        return chain(iter(held), self._blocks)

    def parse(self, span: Block) -> list[Rows | Mark]:
        return self._parser.parse(self._table(span))

    def pass_over(self, span: Block) -> None:
        self._table(span)

    def finish(self) -> list[Rows | Mark]:
        ended, rows = self.source.exhausted, []
        last = self._table(self._unterminated)
        # A finished file that was not read to its end is cut by us, not by its writer.
        if (text := last.last_text().strip()) and (ended or self.source.size is None):
            if not ended or self._parser.is_half_written(text):
                self.warn(f"left out line {last.first}, which is half written: {quoted(text)}")
            elif (rows := self._parser.parse(last)) and isinstance(rows[-1], Rows):
                self.warn(f"counted line {last.first}, though it has no line end")
        if ended:
            self._parser.finish()
        return rows

    def warnings(self) -> list[str]:
        return [note for each in (self._log, self._shape) if each for note in each.warnings()]

    def _wanted(self, stream: Iterator[Block]) -> Iterator[Block]:
        """The lines within --lines that are known to be whole."""
        first, last = self.options.first_line, self.options.last_line
        for block in map(self._log.apply, stream) if self._log else stream:
            wanted = block.between(first, last and last + 1)
            if not wanted.terminated:
                self._unterminated = wanted
            elif wanted.count or not block.count:
                yield wanted
            if last is not None and block.end > last and block.terminated:
                self.source.exhausted = True
                return

    def _finding(self, sample: Sample) -> Finding | None:
        """None if we were told to stop before there was a table."""
        try:
            return sample.finding()
        except NoTableError as error:
            if self.source.exhausted or sample.full:
                raise InputError(self._log.no_rows if self._log else str(error)) from error
            return None

    def _table(self, block: Block) -> Block:
        """The lines of a block that are below the header, with one row to a line."""
        block = block.between(self._parser.layout.start)
        return self._shape.apply(block) if self._shape else block


def _name(layout: Layout, shape: Shape | None) -> str:
    if not layout.delimiter:
        return "JSON Lines"
    mark = {SPACES: "spaces", "\t": "tabs"}.get(layout.delimiter, repr(layout.delimiter))
    table = shape.title if shape else f"a text table cut at {mark}"
    return table + ", with decimal commas" * (layout.decimal == ",")
