"""One input of any format, with its name on every error and warning."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from streamuq._reading import npy
from streamuq._reading.base import Format
from streamuq._reading.bookmark import Bookmark
from streamuq._reading.messages import InputError, Warn
from streamuq._reading.model import ReadOptions, Rows
from streamuq._reading.source import Source, peek
from streamuq._reading.text import TextFormat


class Reader:
    """Drain `rows()`, take the `bookmark`, drain `last_rows()`, then `close()`."""

    def __init__(
        self, source: Source, options: ReadOptions, warn: Warn, bookmark: Bookmark | None = None
    ) -> None:
        self.source = source
        self._warn = warn
        self._format: Format = TextFormat(source, options, self.warn, bookmark)

    @property
    def bookmark(self) -> Bookmark | None:
        """Where to resume so that no row handed out by `rows()` comes again."""
        return self._format.bookmark

    @property
    def columns(self) -> list[str]:
        """The names of the rows' values, once there are rows."""
        layout = self._format.layout
        return [] if layout is None else [layout.names[at] for at in self._format.selection.values]

    def rows(self) -> Iterator[Rows | None]:
        """Rows in blocks, and None whenever a live input has nothing new."""
        with self._named_errors():
            head, chunks = yield from peek(self.source.chunks(), idle=None)
            if head.startswith(npy.MAGIC):
                self._format = npy.NpyFormat(
                    self.source, self._format.options, self.warn, self.bookmark
                )
            yield from self._format.rows(head, chunks)

    def last_rows(self) -> Iterator[Rows]:
        """A last line without a line end, which its writer might still extend."""
        with self._named_errors():
            yield from self._format.last_rows()

    def close(self) -> None:
        """Give the warnings that sum up the reading."""
        for warning in self._format.warnings():
            self.warn(warning)

    def warn(self, message: str) -> None:
        self._warn(f"{self.source.name}: {message}")

    @contextlib.contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.source.name}: {error}") from error
        except OSError as error:
            raise InputError(f"{self.source.name}: {error.strerror or error}") from error
