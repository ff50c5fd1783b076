"""From a path to arrays of numbers, a block at a time.

    source (bytes) -> lines (UTF-8 blocks) -> simulators (log filters) -> sniff (Layout)
        -> bulk, or else delimited / jsonl -> collect (Rows)

`reader.Reader` drives the chain. Each stage is a generator that yields an empty item while a live
input has nothing new, so that no stage ever blocks the display or Ctrl-C.
"""
