"""The store that keeps a bounded number of sketches, whatever the length of the run."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.rows import Rows
from streamuq._batching.sketch import Sketch, merged, sketch

EXACT = 1 << 17  # Below this many observations the data take less room than sketches would.
BLOCKS = 256  # After that there are 256 to 511 blocks.
PAGE = 1 << 15

Block = tuple[Sketch, ...]  # A sketch for each component.


class SketchStore(NamedTuple):
    """Whole blocks of ``grain`` observations, the parts of the next block, and a raw tail.

    Parts merge like the digits of a binary counter, so a value passes through O(log n) merges.
    """

    probabilities: tuple[float, ...]
    tail: Rows
    blocks: tuple[Block, ...] = ()
    parts: tuple[Block, ...] = ()
    grain: int = 1
    end: int = 0

    @classmethod
    def empty(cls, dim: int, probabilities: tuple[float, ...]) -> SketchStore:
        return cls(probabilities, Rows(np.empty((0, dim))))

    @property
    def room(self) -> int:
        """How many more observations bring the next fold."""
        return (min(self.grain, PAGE) if self.blocks else EXACT) - len(self.tail.values)

    def extended(self, rows: Array) -> SketchStore:
        store = self
        while len(rows):
            part, rows = np.split(rows, [store.room])
            store = store._replace(tail=store.tail.extended(part), end=store.end + len(part))
            if not store.room:
                store = store._fold()
        return store

    def _sketch(self, rows: Array) -> Block:
        return tuple(sketch(column, self.probabilities) for column in rows.T)

    def _merge(self, first: Block, second: Block) -> Block:
        return tuple(merged(a, b, self.probabilities) for a, b in zip(first, second, strict=True))

    def _fold(self) -> SketchStore:
        rows = self.tail.values
        store = self._replace(tail=Rows(np.empty((0, rows.shape[1]))))
        if not self.blocks:
            blocks = tuple(map(self._sketch, np.split(rows, BLOCKS)))
            return store._replace(blocks=blocks, grain=EXACT // BLOCKS)
        parts, part = list(self.parts), self._sketch(rows)
        while parts and parts[-1][0].size == part[0].size:
            part = self._merge(parts.pop(), part)
        if part[0].size < self.grain:
            return store._replace(parts=(*parts, part))
        blocks, grain = (*self.blocks, part), self.grain
        if len(blocks) == 2 * BLOCKS:
            blocks, grain = tuple(map(self._merge, blocks[::2], blocks[1::2])), 2 * grain
        return store._replace(blocks=blocks, parts=(), grain=grain)

    def rows(self, start: int, length: float) -> Array:
        """The observations themselves; only while there are no blocks."""
        return self.tail.values[start : start + int(length)]

    def sketches(self, start: int, length: int, size: int) -> list[Block]:
        """Blocks that cover a stretch: this store's own, or while it has none, of ``size`` rows."""
        if not self.blocks:
            rows = self.rows(start, length)
            return [self._sketch(rows[first : first + size]) for first in range(0, length, size)]
        blocks = list(self.blocks[start // self.grain : (start + length) // self.grain])
        if length % self.grain:
            blocks += self.parts
            blocks += [self._sketch(self.tail.values)] if len(self.tail.values) else []
        return blocks

    def cells(self, start: int, size: int, count: int) -> Array:
        """Blocks of moments that hold the right means, which is what warm-up detection reads."""
        if not self.blocks:
            return moments.summarise(self.rows(start, size * count), size)
        means = [[each.mean for each in block] for block in self.sketches(start, size * count, 1)]
        return moments.summarise(np.array(means), size // self.grain)

    def state(self) -> dict[str, Any]:
        every = [each for block in self.blocks + self.parts for each in block]
        return {
            "knots": np.concatenate([np.empty((3, 0))] + [each.knots for each in every], axis=1),
            "lengths": np.array([each.knots.shape[1] for each in every], dtype=float),
            "means": np.array([each.mean for each in every], dtype=float),
            "blocks": len(self.blocks),
            "block_size": self.grain,
            "tail": self.tail.values,
            "end": self.end,
        }

    def restored(self, state: dict[str, Any]) -> SketchStore:
        knots = np.split(state["knots"], np.cumsum(state["lengths"]).astype(np.intp), axis=1)[:-1]
        every = [Sketch(k.copy(), m) for k, m in zip(knots, state["means"].tolist(), strict=True)]
        dim, whole = state["tail"].shape[1], state["blocks"]
        held = tuple(tuple(every[first : first + dim]) for first in range(0, len(every), dim))
        tail, grain, end = Rows(state["tail"]), state["block_size"], state["end"]
        return SketchStore(self.probabilities, tail, held[:whole], held[whole:], grain, end)
