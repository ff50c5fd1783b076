"""Reading any text input: find the layout, pass what a checkpoint has counted, parse the rest."""

from __future__ import annotations

import dataclasses
import itertools
import zlib
from collections.abc import Generator, Iterator

from streamuq._reading.base import Format
from streamuq._reading.delimited import TableParser
from streamuq._reading.jsonl import JsonParser
from streamuq._reading.lines import Block, blocks, decode, is_utf8
from streamuq._reading.messages import InputError, quoted
from streamuq._reading.model import Finding, Line, Mark, Piece, Rows
from streamuq._reading.sample import Sample
from streamuq._reading.simulators import LogFilter, filter_for
from streamuq._reading.sniff import NoTableError
from streamuq._reading.source import Chunks

_END_BYTES = 4096
_FEW_LINES = 100
_PARTS = 16


class TextFormat(Format):
    """Delimited tables and JSON Lines."""

    name = "text"
    _filter: LogFilter | None = None
    _parser: TableParser | JsonParser | None = None
    _unterminated: Block | None = None
    _end = Block()
    """The last few lines so far."""
    _sample: Sample | None = None

    def blocks(self, head: bytes, chunks: Chunks) -> Iterator[list[Piece] | None]:
        stream = self._blocks(head, chunks)
        if self.bookmark:
            held = yield from self._pass_counted(stream)
        else:
            held = yield from self._find_layout(stream)
        for block in itertools.chain(held, stream):
            if not block.count:
                yield None
                continue
            self._add_to_checksum(block)
            pieces = self._parse(block)
            self.mark(block.end)
            yield pieces

    def last_blocks(self) -> Iterator[list[Piece]]:
        last = self._unterminated
        if self._sample is not None:
            # Too short to tell without its last line, and so too short to bookmark.
            try:
                self._adopt(self._finding(self._sample), self._sample)
            except NoTableError:
                if self.source.exhausted:
                    raise
                return
            yield from (self._parse(block) for block in self._sample.blocks if block.terminated)
        if self.layout is None:
            return
        # A finished file that was not read to its end is cut by us, not by its writer.
        ours = self.source.size is not None and not self.source.exhausted
        if last and not ours and (text := decode(last.data).strip()):
            if not self.source.exhausted or self._table_parser().is_half_written(text):
                self.warn(f"left out line {last.first}, which is half written: {quoted(text)}")
            else:
                pieces = self._parse(last)
                self._keep_end(last)
                if pieces:
                    self.warn(f"counted line {last.first}, though it has no line end")
                yield pieces
        if self.source.exhausted:
            ending = [] if self.options.last_line else self._last_lines()
            self._table_parser().finish(ending)

    def warnings(self) -> list[str]:
        return super().warnings() + (self._filter.warnings() if self._filter else [])

    def _blocks(self, head: bytes, chunks: Chunks) -> Iterator[Block]:
        """The wanted lines that are known to be whole. An empty block means: nothing new yet."""
        first, last = self.options.first_line, self.options.last_line
        for block in blocks(head, chunks, self.options.encoding):
            if not block.count:
                yield block
                continue
            if self._filter is None:
                self._filter = filter_for(block)
                self.options = self._filter.options(self.options)
            wanted = self._filter.apply(block).between(first, last and last + 1)
            if wanted.count and wanted.terminated:
                self._keep_end(wanted)
                yield wanted
            elif wanted.count:
                self._unterminated = wanted
            if last is not None and block.end > last and block.terminated:
                self.source.exhausted = True
                return

    def _find_layout(self, stream: Iterator[Block]) -> Generator[None, None, list[Block]]:
        """Adopt a layout and return the blocks that were held back meanwhile."""
        sample: Sample | None = None
        for block in stream:
            if not block.count:
                yield None
                continue
            sample = sample or Sample(self.options)
            sample.add(block)
            early = self.options.live and self.source.size is None
            found = self._finding(sample) if sample.full else early and sample.early_finding()
            if found:
                self._adopt(found, sample)
                return sample.blocks
        sample = sample or Sample(self.options)
        try:
            found = self._finding(sample)
        except InputError:
            if self._unterminated and self.source.exhausted:
                sample.add(self._unterminated)
            self._sample = sample
            return []
        self._adopt(found, sample)
        return sample.blocks

    def _finding(self, sample: Sample) -> Finding:
        try:
            return sample.finding()
        except NoTableError as error:
            if self._filter and self._filter.no_rows:
                raise NoTableError(self._filter.no_rows) from error
            raise

    def _adopt(self, found: Finding, sample: Sample) -> None:
        layout = found.layout
        self.adopt(layout)
        for warning in found.warnings:
            self.warn(warning)
        chosen = self.collector.selection
        shown = "".join(layout.names[column] for column in chosen.values)
        if (chosen.labels or not shown.isascii()) and not all(
            is_utf8(block.data) for block in sample.blocks
        ):
            self.warn("the text is not UTF-8, so names were read as Windows-1252 (see --encoding)")

    def _pass_counted(self, stream: Iterator[Block]) -> Generator[None, None, list[Block]]:
        """Verify the lines that the checkpoint has counted; return the rest of their last block."""
        assert self.bookmark is not None
        for block in stream:
            self._add_to_checksum(block.between(1, self.bookmark.end))
            if block.count and block.end >= self.bookmark.end:
                if self.checksum != self.bookmark.checksum:
                    raise self.bookmark.mismatch()
                # Whole numbers so far may have left the decimal mark for the user to state now.
                saved = self.bookmark.layout
                self.adopt(
                    dataclasses.replace(saved, decimal=self.options.decimal or saved.decimal)
                )
                return [block.between(self.bookmark.end)]
            if not block.count:
                if self.source.follow and self.source.at_end:
                    raise self.bookmark.mismatch()
                yield None
        if self.source.exhausted:
            raise self.bookmark.mismatch()
        return []

    def _add_to_checksum(self, block: Block) -> None:
        if self.options.bookmarks:
            self.checksum = zlib.crc32(block.data, self.checksum)

    def _parse(self, block: Block) -> list[Piece]:
        assert self.layout is not None
        return self.runs.pieces(self._rows(block.between(self.layout.start)))

    def _rows(self, block: Block) -> Iterator[Rows | Mark]:
        """An odd line costs the fast path only its own neighbourhood."""
        parser = self._table_parser()
        if block.data.isspace() and not self.state.open_line:
            return
        if rows := parser.at_once(block):
            yield rows
        elif block.count > _FEW_LINES and len(parts := [*block.parts(_PARTS)]) > 1:
            for part in parts:
                yield from self._rows(part)
        else:
            for line in block.lines():
                parser.read(line)
            yield from self.collector.take()

    def _table_parser(self) -> TableParser | JsonParser:
        if self._parser is None:
            assert self.layout is not None
            self._parser = (TableParser if self.layout.delimiter else JsonParser)(self.collector)
        return self._parser

    def _keep_end(self, block: Block) -> None:
        data = (
            self._end.data + block.data[-_END_BYTES:]
            if len(block.data) < _END_BYTES
            else block.data
        )
        cut = data.rfind(b"\n", 0, max(0, len(data) - _END_BYTES)) + 1
        count = data.count(b"\n", cut)
        self._end = Block(data[cut:], block.end - count, count)

    def _last_lines(self) -> list[Line]:
        assert self.layout is not None
        lines = self._end.between(self.layout.start).lines()
        return [line for line in lines if line.text.strip(" \t,;")]
