"""The search for a cycle, set with ``python -m benchmarks.automatic --only cycles``."""

CYCLE_SHARE = 0.03  # A strong cycle's main wave holds this share of an observation's variance,
CYCLE_CONTRAST = 40.0  # and has this many times the power of the waves around it.
GLIMPSE = 15.0  # The same at a quick look, which decides whether to search at all.

FINER = 16  # How much shorter each look's cells are than the last's.
FEWEST_TURNS, FEWEST_CELLS = 5, 64  # That a look must span.
LOBE, AROUND = 2, 10  # Waves on each side of a line that belong to it, and that it is judged by.
HARMONICS = 6
