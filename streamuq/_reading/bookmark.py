"""How far a reader has come, in a form that proves later that the input is still the same."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from streamuq._reading.collect import Memory
from streamuq._reading.messages import InputError
from streamuq._reading.model import Layout


@dataclass(frozen=True)
class Bookmark:
    """The lines (or array rows) that have been counted, their checksum, and the parser's state.

    Lines rather than a byte offset, since compressed files and pipes cannot seek. Passing over
    them again costs a checksum, which is many times faster than parsing.
    """

    end: int
    """The first line not yet counted."""
    checksum: int
    layout: Layout
    memory: Memory

    def to_tree(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> Bookmark:
        return cls(
            tree["end"], tree["checksum"], Layout(**tree["layout"]), Memory(**tree["memory"])
        )

    def mismatch(self) -> InputError:
        return InputError(
            f"it does not start with the {self.end - 1:,} lines that the checkpoint has counted; "
            "remove the checkpoint to start again"
        )
