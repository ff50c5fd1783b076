"""Sizes that affect speed and never an answer, set with ``python -m benchmarks.speed``."""

BUFFERED = 16384  # Numbers that wait in a stream's buffer.
SMALL_BULK = 256  # Fewer observations than this go through the buffer, even in ``update_many``.
LARGE_BULK = 1 << 20  # From this many numbers a pass over them is costly, as no cache holds them.
CACHE_SIZED = 1 << 16  # Numbers that a bulk routine works on at once.
FEED_STRIDE = 1 << 16  # Observations that ``run_until`` feeds between two readings of the clock.

DENSE_OVERLAP = 48  # Past this many batches a value, sliding one window beats selecting in each.
LONG_BATCH = 8192  # From this size it pays to guess a range for a batch's order statistic,
PILOT = 512  # from this many of its values.

KEPT_LAYOUTS = 6  # Intervals, errors, stopping and monitoring may each use a layout of their own.
KEPT_BATCHES = 1 << 16  # The most batch estimates that are kept for a layout.
OFTEN = 0.01  # An answer asked for again within this much growth is worth carrying forward.
