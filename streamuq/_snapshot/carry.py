"""Whether an answer can be carried from step to step, by what, and for how long."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from streamuq._batching.layout import Layout, lay_out
from streamuq._checks import PAPER_METHODS
from streamuq._snapshot.live import Expiring, InTime, Live, Rolling
from streamuq._snapshot.report import Answer, fewest
from streamuq._snapshot.snapshot import Snapshot
from streamuq._stream.stream import Stream


@np.errstate(all="ignore")
def carry(at: Snapshot, result: Any, answer: Answer | None) -> Any:
    """What answers next, if anything can. With no ``answer`` the result is the estimate alone."""
    [run], [sample], options = at.runs, at.data.samples, at.options
    if options.period and run.room and not (sample.timed or sample.slides):
        return _Still(at, result)
    prescribed = answer and result.method in PAPER_METHODS
    layout = lay_out(options.interval_batches, [sample]) if prescribed else None
    if (sample.timed and options.period) or (sample.expires and layout):
        return None
    # It may go on for fewer than ``steps`` more observations, and ``room`` more positions.
    steps, room = min(sample.store.room, at.n), run.renewal if answer else run.room
    if answer and at.n < fewest(at) and not sample.slides:
        steps = min(steps, fewest(at) - at.n)
    if layout and not sample.slides:
        room = min(room, layout.size + layout.counts[0] * layout.offset - sample.length)
        while room > 1 and not _keeps(at, layout, room, steps):
            room, steps = room // 2, steps // 2 + 1 if sample.timed else steps
    steps = steps if sample.timed else int(min(steps, room))
    if steps < 2 or room <= 0:
        return None
    rolls = layout and sample.slides
    if rolls and not at.statistic.slides_exactly:
        return None
    if not (follower := at.statistic.follower(sample, steps)):
        return None
    kind = InTime if sample.timed else Expiring if sample.expires else Live
    live = kind(at, answer, follower, steps, room)
    if layout and rolls:
        live.rolling = Rolling(at, layout, steps)
    return live


def _keeps(at: Snapshot, layout: Layout, room: float, steps: int) -> bool:
    """Whether the batches stay as they are for less than ``room`` more positions."""
    [sample] = at.data.samples
    if sample.timed:
        last = math.nextafter(sample.length + room, 0)
        corners = [(last, sample.n), (sample.length, sample.n + steps)]
    else:
        corners = [(sample.n + room - 1, int(sample.n + room - 1))]
    grown = (sample._replace(length=length, n=n) for length, n in corners)
    return all(lay_out(at.options.interval_batches, [each])[:3] == layout[:3] for each in grown)


class _Still:
    """Only whole cycles are used, so the answer stays until the next one ends."""

    used = True

    def __init__(self, at: Snapshot, result: Any) -> None:
        [run], period = at.runs, at.options.period
        self._result, self._until = result, run.taken + period - int(run.progress) % period

    def next(self, stream: Stream) -> Any:
        return self._result if stream.position() - stream.skipped < self._until else None
