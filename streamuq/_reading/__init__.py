"""From a path to named columns of numbers, a block at a time.

    source (bytes) -> a format (`text` or `arrays`) -> Rows -> runs -> Pieces

A format finds the table's names and first rows (for text, in `sniff`), and `meaning` says what its
columns are. Every format then turns cells into numbers through `collect`, so all share one set of
rules. `reader` drives the chain. Each stage is a generator that yields an empty item while a live
input has nothing new, so that no stage ever blocks a display or Ctrl-C.
"""
