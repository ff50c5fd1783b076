"""Text tables, JSON Lines and workbooks.

| step                                      | modules             |
|-------------------------------------------|---------------------|
| drive the steps below                     | format, workbook    |
| cut bytes into lines, and lines in cells  | lines, syntax       |
| rewrite what is not yet one row to a line | logs, shapes        |
| find the table in the first lines         | sniff, table        |
| judge each line: a row, a message, a mark | parser, rows, jsonl |
| parse plain rows many times faster        | bulk                |
"""
