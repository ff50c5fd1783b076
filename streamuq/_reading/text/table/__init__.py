"""Finding a delimited table in the first lines of a text.

| question                                    | module                 |
|---------------------------------------------|------------------------|
| Which lines are alike, under one delimiter? | `grid`                 |
| Which delimiter gives the best grid?        | `delimiters`, `commas` |
| What names could one line give the columns? | `names`, `legends`     |
| Which line gives the best names?            | `offers`               |
| Where do the rows begin?                    | `beginning`            |
| So what is the header?                      | `header`               |
| What is the layout, all told?               | `layout`               |
"""
