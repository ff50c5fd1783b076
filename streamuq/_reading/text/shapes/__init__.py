"""Tables that do not have one row to a line, rewritten so that they do."""

from streamuq._reading.text.shapes.along import AlongRows
from streamuq._reading.text.shapes.base import Shape
from streamuq._reading.text.shapes.blocks import Blocks
from streamuq._reading.text.shapes.bracketed import Bracketed
from streamuq._reading.text.shapes.records import Records
from streamuq._reading.text.shapes.wrapped import Wrapped

SHAPES: dict[str, type[Shape]] = {
    "blocks of rows under headings": Blocks,
    "a text table whose rows are wrapped over lines": Wrapped,
    "records of named numbers": Records,
    "rows in brackets": Bracketed,
    "a series to a line": AlongRows,
}
"""By their names for people and for checkpoints, in the order in which they are looked for."""
