"""The store that keeps a bounded number of sketches, whatever the length of the run."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamuq import _checks
from streamuq._arrays import Array
from streamuq._batching import moments
from streamuq._batching.rows import Rows
from streamuq._batching.sketch import Sketch, merged, sketch
from streamuq._thresholds.layout import SKETCH_PAGE, SKETCHES, UNSKETCHED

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
        return (min(self.grain, SKETCH_PAGE) if self.blocks else UNSKETCHED) - len(self.tail.values)

    def extended(self, rows: Array) -> SketchStore:
        store = self
        while len(rows):
            part, rows = rows[: store.room], rows[store.room :]
            store = store._replace(tail=store.tail.extended(part), end=store.end + len(part))
            if not store.room:
                store = store.fold()
        return store

    def _sketch(self, rows: Array) -> Block:
        return tuple(sketch(column, self.probabilities) for column in rows.T)

    def _merge(self, first: Block, second: Block) -> Block:
        return tuple(merged(a, b, self.probabilities) for a, b in zip(first, second, strict=True))

    def fold(self) -> SketchStore:
        rows = self.tail.values
        store = self._replace(tail=Rows(np.empty((0, rows.shape[1]))))
        if not self.blocks:
            blocks = tuple(map(self._sketch, np.split(rows, SKETCHES)))
            return store._replace(blocks=blocks, grain=UNSKETCHED // SKETCHES)
        parts, part = list(self.parts), self._sketch(rows)
        while parts and parts[-1][0].size == part[0].size:
            part = self._merge(parts.pop(), part)
        if part[0].size < self.grain:
            return store._replace(parts=(*parts, part))
        blocks, grain = (*self.blocks, part), self.grain
        if len(blocks) == 2 * SKETCHES:
            blocks, grain = tuple(map(self._merge, blocks[::2], blocks[1::2])), 2 * grain
        return store._replace(blocks=blocks, parts=(), grain=grain)

    def tally(self, start: int, length: int) -> int:
        return length

    def values(self, start: int, length: float) -> tuple[Array, None]:
        """The observations themselves; only while there are no blocks."""
        return self.tail.values[start : start + int(length)], None

    def sketches(self, start: int, length: int) -> list[Block]:
        """The blocks that cover a stretch, once there are any, short of the raw tail."""
        blocks = self.blocks[start // self.grain : (start + length) // self.grain]
        return [*blocks, *(self.parts if length % self.grain else ())]

    def cells(self, start: int, size: int, count: int) -> Array:
        """Blocks of moments that hold the right means, which is what warm-up detection reads."""
        if not self.blocks:
            return moments.summarise(self.values(start, size * count)[0], size)
        means = [[each.mean for each in block] for block in self.sketches(start, size * count)]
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
        dim, whole = self.tail.values.shape[1], _checks.count("blocks", state["blocks"], 0)
        lengths = _checks.array("lengths", state["lengths"], None)
        knots = _checks.array("knots", state["knots"], 3, lengths.sum())
        means = _checks.array("means", state["means"], len(lengths)).tolist()
        parts = np.split(knots, np.cumsum(lengths).astype(np.intp), axis=1)[:-1]
        every = [Sketch(part.copy(), mean) for part, mean in zip(parts, means, strict=True)]
        held = tuple(tuple(every[first : first + dim]) for first in range(0, len(every), dim))
        tail = Rows(_checks.array("tail", state["tail"], None, dim))
        grain, end = (_checks.count(key, state[key], 0) for key in ("block_size", "end"))
        store = SketchStore(self.probabilities, tail, held[:whole], held[whole:], grain, end)
        sizes = np.reshape([each.size for each in every], (-1, dim))
        alike = (sizes[:whole] == grain).all() and (sizes[whole:] < grain).all()
        _checks.agree("the sketches' sizes", alike and (whole >= SKETCHES or grain == 1))
        _checks.agree("the counts", sizes[:, 0].sum() + len(tail.values) == end and store.room > 0)
        return store
