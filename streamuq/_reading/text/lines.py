"""From bytes in any encoding to blocks of whole, numbered lines that end in a line feed.

Blocks stay bytes, because the bulk parsers want bytes. Legacy code pages pass through untouched:
digits and separators are ASCII in all of them, so a wrong guess can garble a name but no number.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from streamuq._reading.messages import InputError, LineError
from streamuq._reading.model import MAX_LINE_BYTES, Line
from streamuq._reading.source import Chunks

_WIDE_ENCODINGS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([\t-~]\0){4}": "utf-16-le",
    rb"(\0[\t-~]){4}": "utf-16-be",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook in the old .xls format, or one with a password",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "an SQLite database",
    b"\x28\xb5\x2f\xfd": "Zstandard data",
    b"<?xml": "an XML file",
}
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DECORATION = re.compile(r"\x1b\[[0-9;]*[mK]|[\ufeff\u200b\x1a]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


@dataclass(frozen=True)
class Block:
    """The lines from `first` up to, but without, `end`. An empty block means: nothing new yet."""

    data: bytes = b""
    first: int = 1
    end: int = 1
    terminated: bool = True
    """False for the input's last line when its writer gave it no line end."""

    def __len__(self) -> int:
        return self.end - self.first

    def lines(self) -> Iterator[Line]:
        return zip(range(self.first, self.end), decode(self.data).split("\n"), strict=False)

    def between(self, first: int, end: int | None = None) -> Block:
        first, end = max(first, self.first), min(end or self.end, self.end)
        if first >= end:
            return Block(b"", first, first)
        if end - first == len(self):
            return self
        starts = np.append(0, np.flatnonzero(np.frombuffer(self.data, np.uint8) == 10) + 1)
        return Block(self.data[starts[first - self.first] : starts[end - self.first]], first, end)

    def parts(self, count: int) -> Iterator[Block]:
        """About `count` blocks of similar size."""
        start, first, size = 0, self.first, len(self.data)
        while start < size:
            stop = self.data.index(b"\n", min(start + size // count, size - 1)) + 1
            yield (part := _block(self.data[start:stop], first))
            start, first = stop, part.end


class Rewriter:
    """Turns each line into one other, perhaps a blank one, so that line numbers stay true.

    What it remembers is in no checkpoint: on resuming, it is shown the counted lines again.
    """

    rewrite: Callable[[int, str], str]
    """It is shown every line once, in order, with its number."""

    def warnings(self) -> list[str]:
        return []

    def apply(self, block: Block) -> Block:
        texts = block.data.decode(errors="surrogateescape").split("\n")
        lines = map(self.rewrite, range(block.first, block.end), texts)
        return replace(block, data="\n".join([*lines, ""]).encode(errors="surrogateescape"))


def decode(data: bytes) -> str:
    """UTF-8 where it is valid and Windows-1252 elsewhere, without colour codes and stray marks."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    if text.isascii() and "\x1b" not in text and "\x1a" not in text:
        return text
    return _DECORATION.sub("", text)


def blocks(head: bytes, chunks: Chunks, encoding: str | None = None) -> Iterator[Block]:
    """Cut the input at line ends. `head` is its first few bytes, which tell the encoding."""
    wide = (name for start, name in _WIDE_ENCODINGS.items() if re.match(start, head))
    if encoding := next(wide, encoding):
        chunks = _transcode(chunks, encoding)
    else:
        _refuse_binary(head)
    unfinished, first = b"", 1
    for data in _line_feeds(chunks):
        cut = data.rfind(b"\n") + 1
        if len(unfinished) + (data.find(b"\n") if cut else len(data)) > MAX_LINE_BYTES:
            raise LineError(first, f"longer than the limit of {MAX_LINE_BYTES >> 20} MiB a line")
        if cut:
            block = _block(unfinished + memoryview(data)[:cut], first)
            unfinished, first = data[cut:], block.end
            yield block
        elif data:
            unfinished += data
        else:
            yield Block()
    if unfinished:
        yield Block(unfinished + b"\n", first, first + 1, terminated=False)


def _block(data: bytes, first: int) -> Block:
    # Several times faster than bytes.count when lines are short.
    return Block(data, first, first + int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10)))


def _refuse_binary(head: bytes) -> None:
    what = next((name for magic, name in _OTHER_FORMATS.items() if head.startswith(magic)), None)
    if what is None and len(_CONTROL_BYTES.findall(head)) > 2 + len(head) // 20:
        what = "binary data"
    if what is not None:
        raise InputError(f"this is {what}; convert it to a text table, Parquet or .xlsx")


def _transcode(chunks: Chunks, encoding: str) -> Chunks:
    decoder = codecs.getincrementaldecoder(encoding)()
    for data in chunks:
        try:
            yield decoder.decode(data).encode()
        except UnicodeError as error:
            raise InputError(f"the text is not valid {encoding} ({error})") from error
    if decoder.getstate()[0]:
        yield "\N{REPLACEMENT CHARACTER}".encode()


def _line_feeds(chunks: Chunks) -> Chunks:
    """Turn CR LF and CR into LF, also when a chunk ends between the CR and its LF."""
    after_return = False
    for data in chunks:
        if data:
            skip, after_return = after_return and data.startswith(b"\n"), data.endswith(b"\r")
            data = data[1:] if skip else data
            if b"\r" in data:
                only_pairs = data.count(b"\r") == data.count(b"\r\n")
                data = data.translate(None, b"\r") if only_pairs else re.sub(b"\r\n?", b"\n", data)
        yield data
