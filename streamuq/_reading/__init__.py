"""From a path to named columns of numbers, a block at a time.

    source (bytes) -> a format -> Layout -> collect (Rows) -> runs (Pieces)

| job                                  | modules                                                 |
|--------------------------------------|---------------------------------------------------------|
| drive the chain                      | reader, describe, base, source, model, messages         |
| text: cut it into lines and cells    | text, lines, simulators, syntax, workbook               |
| text: find the table and its names   | sample, sniff, delimiters, grid, header, legends, blocks|
| text: parse it, carefully or in bulk | delimited, jsonl, bulk, engines                         |
| typed columns                        | arrays, npy, arrow                                      |
| any format: what the columns are     | meaning, vocabulary, clocks, columns                    |
| any format: cells to numbers         | collect, cells, units, times                            |
| any format: rows to series           | runs                                                    |

Each stage is a generator that yields an empty item while a live input has nothing new, so that no
stage ever blocks a display or Ctrl-C.
"""
