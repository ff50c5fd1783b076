"""Checkpoints: a versioned, checksummed file with no pickle in it. See docs/checkpoints.md."""

from streamuq._checkpoint.file import VERSION, Saveable, StrPath, load, read, write
from streamuq._checkpoint.tree import CheckpointError

__all__ = ["VERSION", "CheckpointError", "Saveable", "StrPath", "load", "read", "write"]
