"""Bytes from a file, a growing file or a pipe, decompressed if need be."""

from __future__ import annotations

import bz2
import contextlib
import itertools
import lzma
import os
import queue
import re
import stat
import threading
import zlib
from collections.abc import Callable, Generator, Iterator
from typing import IO, Any, TypeVar

from streamuq._reading.messages import InputError
from streamuq._reading.model import BLOCK_BYTES, PLAUSIBLE_RATIO, check_expansion

Chunks = Iterator[bytes]
"""Pieces of the input. An empty piece means: nothing new yet."""

_Idle = TypeVar("_Idle")
_MAGIC_BYTES = 8
_PIPE_BYTES = 1 << 16
_PIPE_PATIENCE = 0.02
_DECOMPRESSORS: dict[bytes, Callable[[], Any]] = {
    rb"\x1f\x8b": lambda: zlib.decompressobj(wbits=31),
    rb"BZh[1-9](1AY|\x17rE)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\x00": lzma.LZMADecompressor,
}


class Source:
    """One input, read until it ends or `stopped()` turns true."""

    def __init__(
        self, path: str, *, follow: bool = False, stopped: Callable[[], bool] = bool
    ) -> None:
        self.path = path
        self.name = "standard input" if path == "-" else path
        self.stopped = stopped
        self.bytes_read = 0
        self.compressed = False
        self.at_end = False
        """True while a followed file has been read as far as it goes."""
        self.exhausted = False
        """True once the real end was seen, as opposed to being told to stop."""
        try:
            status = os.fstat(0) if path == "-" else os.stat(path)
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from error
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{self.name}: this is a folder; name the files in it")
        self.is_file = stat.S_ISREG(status.st_mode)
        self.follow = follow and self.is_file
        self.size = status.st_size if self.is_file and not follow else None
        """The bytes to expect; None for a live input."""

    def chunks(self) -> Chunks:
        """The content. Compression is known by its first bytes, never by the file's name."""
        head, chunks = yield from peek(self._file() if self.is_file else self._pipe(), idle=b"")
        for magic, decompressor in _DECOMPRESSORS.items():
            if re.match(magic, head):
                self.compressed = True
                chunks = self._inflate(chunks, decompressor)
        yield from chunks

    def seekable(
        self, chunks: Chunks, stack: contextlib.ExitStack
    ) -> Generator[None, None, IO[bytes]]:
        """The content as a file, for a format that cannot be read in order. `stack` closes it."""
        if self.follow:
            raise InputError("only a text file can be followed: others are written whole")
        if self.is_file and self.path != "-" and not self.compressed:
            return stack.enter_context(open(self.path, "rb"))
        import tempfile  # which is slow to import, and seldom needed

        file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        for data in chunks:
            file.write(data)
            if self.compressed and file.tell() > PLAUSIBLE_RATIO * self.bytes_read:
                check_expansion(file.tell())
            if not data:
                yield None
        file.seek(0)
        self.exhausted = False
        return file

    def _open(self) -> Any:
        if self.path == "-":
            return open(0, "rb", buffering=0, closefd=False)
        return open(self.path, "rb", buffering=0)

    def _file(self) -> Chunks:
        with self._open() as file:
            recent, last_round = b"", False
            while not last_round:
                last_round = self.stopped()
                if last_round and not self.at_end:
                    return
                if self.follow:
                    self._check_only_grew(file, recent)
                data = file.read(BLOCK_BYTES)
                if not data and not self.follow:
                    self.exhausted = True
                    return
                self.at_end = not data
                self.bytes_read += len(data)
                recent = data[-256:] or recent
                yield data

    def _check_only_grew(self, file: Any, recent: bytes) -> None:
        """A restarted simulation overwrites its log; its rows must not join the old run's."""
        file.seek(-len(recent), os.SEEK_CUR)
        rewritten = file.read(len(recent)) != recent
        moved = self.path != "-" and not (
            os.path.exists(self.path)
            and os.path.samestat(os.stat(self.path), os.fstat(file.fileno()))
        )
        if rewritten or (moved and file.tell() >= os.fstat(file.fileno()).st_size):
            raise InputError("the file was truncated, replaced or removed while being followed")

    def _pipe(self) -> Chunks:
        """A thread does the blocking reads: `select` does not work on pipes everywhere."""
        pieces: queue.Queue[bytes | OSError] = queue.Queue(BLOCK_BYTES // _PIPE_BYTES)
        threading.Thread(target=self._pump, args=(pieces,), daemon=True).start()
        while not self.exhausted:
            last_round = self.stopped()
            try:
                ready = [pieces.get(timeout=_PIPE_PATIENCE)]
            except queue.Empty:
                ready = []
            ready += [pieces.get() for _ in range(pieces.qsize())]
            data = b"".join(piece for piece in ready if isinstance(piece, bytes))
            self.bytes_read += len(data)
            yield data
            if ready and isinstance(ready[-1], OSError):
                raise ready[-1]
            # Ctrl-C kills the writer too, perhaps in mid-line: that is no real end.
            if last_round or (ready[-1:] == [b""] and self.stopped()):
                return
            self.exhausted = ready[-1:] == [b""]

    def _pump(self, pieces: queue.Queue[bytes | OSError]) -> None:
        try:
            with self._open() as pipe:
                while data := os.read(pipe.fileno(), _PIPE_BYTES):
                    pieces.put(data)
            pieces.put(b"")
        except OSError as error:
            pieces.put(error)

    def _inflate(self, chunks: Chunks, decompressor: Callable[[], Any]) -> Chunks:
        """Bounded pieces however high the ratio, through every member of the archive."""
        member = decompressor()
        for data in chunks:
            more = bool(data)
            if not more:
                yield b""
            while more and not self.stopped():
                if member.eof:
                    member = decompressor()
                try:
                    plain = member.decompress(data, BLOCK_BYTES)
                except (zlib.error, lzma.LZMAError, OSError) as error:
                    raise InputError(f"the compressed data is damaged ({error})") from error
                if plain:
                    yield plain
                data = member.unused_data if member.eof else getattr(member, "unconsumed_tail", b"")
                more = bool(data) or (len(plain) == BLOCK_BYTES and not member.eof)
        if self.exhausted and not member.eof:
            raise InputError("the compressed data is cut short; --follow reads it as it grows")


def peek(chunks: Chunks, idle: _Idle) -> Generator[_Idle, None, tuple[bytes, Chunks]]:
    """Wait for enough bytes to tell the format; return them, and the chunks from the start."""
    head = b""
    for data in chunks:
        head += data
        if len(head) >= _MAGIC_BYTES:
            break
        if not data:
            yield idle
    return head[:1024], itertools.chain(iter([head]), chunks)
