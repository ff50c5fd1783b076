"""From a path to named series of numbers, a block at a time.

    source --bytes--> text or typed --Batch--> series --Piece--> the caller

| part     | its one question                                                  |
|----------|-------------------------------------------------------------------|
| `source` | What are the next bytes, of a file, a pipe or an archive?         |
| `text`   | Where is the table in these lines, and what are its cells?        |
| `typed`  | What are the next rows of this .npy, Parquet or Arrow file?       |
| `series` | What is each column for, and to which metric and run is each row? |
| `plan`   | Which columns did the user ask for?                               |
| `cells`  | What number, unit or time is in this cell, or in this name?       |

The formats and `series` know nothing of each other; both build on `plan` and `cells`. `reader`
drives the chain. The first rows of an input settle its `Layout`, and the user's options make a
`Plan` of that. All that is remembered afterwards is in one `State`, so a layout and a state are a
bookmark to resume from. docs/file-formats.md has the rules that the stages follow.

The stages are generators that yield an empty item while a live input has nothing new, so that none
of them ever blocks a display or Ctrl-C. Patterns that a plain table does not need are kept as
strings, for `re` to compile on first use.
"""
