"""How finely a run is cut, stored and looked at.

Stores and released figures depend on those marked fixed, so they cannot change. The others were
set with ``python -m benchmarks.coverage``.
"""

OFFSETS_PER_BATCH = 16  # Fixed. With offset="auto" a batch spans 16 to 31 offsets.
BATCHED_SHARE = 0.9  # Fixed. The runs that hold this share of pooled data each fill a batch.

CELLS = 512  # Fixed. Diagnostics and warm-up look at a run as 512 to 1023 equal cells.
MOST_CELLS = 4096  # Cells must divide a period, which can make them more numerous than that.
CELLS_IN_SHORT_RUN = 16  # Cells are short enough for the pooled runs to have this many each.
RENEWALS = 32  # The diagnostics look again this many times while a run doubles,
SHORT_RUN = 2048  # but half as often below this length, and while a window passes.

SUM_PAGE = 1024  # Fixed. Observations that are folded into block moments at once.
LONG_BLOCK = 32  # From this size a block is centred only if its first value is, beside the gap
FAR_FROM_ZERO = 64  # to its last, this large. That leaves its variance at least ten digits.

TICKS = 2048  # Fixed. The fewest ticks in a run that is weighted by time,
TICKS_PER_ROOT = 8  # or this many times the root of its updates.
EVENT_PAGE = 8192  # Fixed. The fewest updates that are folded into ticks at once.

UNSKETCHED = 1 << 17  # Fixed. Fewer observations take less room than sketches would.
SKETCHES = 256  # Fixed. After that there are 256 to 511 blocks.
SKETCH_PAGE = 1 << 15  # Fixed. The most observations that are sketched at once.
# Fixed. Gaps between knots, as a share of their distance in rank from a quantile, and from an end.
KNOT_GAP, END_KNOT_GAP = 0.07, 0.35
