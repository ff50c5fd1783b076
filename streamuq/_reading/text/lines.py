"""From bytes in any encoding to blocks of whole, numbered lines that end in a line feed.

Blocks stay bytes, because the bulk parsers want bytes. Legacy code pages pass through untouched:
digits and separators are ASCII in all of them, so a wrong guess can garble a name but no number.
"""

from __future__ import annotations

import abc
import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from streamuq._reading.messages import InputError, LineError
from streamuq._reading.model import MAX_LINE_BYTES, Line
from streamuq._reading.source import Chunks

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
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
    """Consecutive lines. A block without lines means: nothing new yet."""

    data: bytes = b""
    first: int = 1
    count: int = 0
    terminated: bool = True
    """False for the input's last line when its writer gave it no line end."""

    @property
    def end(self) -> int:
        """The number of the line after the block."""
        return self.first + self.count

    def lines(self) -> Iterator[Line]:
        return map(Line, range(self.first, self.end), decode(self.data).split("\n"))

    def last_text(self) -> str:
        """The last line that is not blank."""
        end = len(self.data)
        while end and self.data[end - 1 : end].isspace():
            end -= 1
        start = self.data.rfind(b"\n", 0, end) + 1
        return decode(self.data[start : self.data.find(b"\n", end)]) if end else ""

    def between(self, first: int, end: int | None = None) -> Block:
        """The part from line `first` up to, but without, line `end`."""
        first = max(first, self.first)
        end = self.end if end is None else min(end, self.end)
        if first >= end:
            return Block(first=first)
        if end - first == self.count:
            return self
        starts = np.append(0, np.flatnonzero(np.frombuffer(self.data, np.uint8) == 10) + 1)
        data = self.data[starts[first - self.first] : starts[end - self.first]]
        return Block(data, first, end - first)

    def parts(self, count: int) -> Iterator[Block]:
        """About `count` blocks of similar size."""
        start, first, size = 0, self.first, len(self.data)
        while start < size:
            stop = self.data.index(b"\n", min(start + size // count, size - 1)) + 1
            part = _block(self.data[start:stop], first)
            yield part
            start, first = stop, part.end


class Rewriter(abc.ABC):
    """Turns each line into one other, perhaps a blank one, so that line numbers stay true."""

    @abc.abstractmethod
    def rewrite(self, number: int, text: str) -> str:
        """It is shown every line once, in order."""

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


def is_utf8(data: bytes) -> bool:
    """Whether `decode` had no need to guess."""
    return data.decode(errors="ignore").encode() == data


def blocks(head: bytes, chunks: Chunks, encoding: str | None = None) -> Iterator[Block]:
    """Cut the input at line ends. `head` is its first few bytes, which tell the encoding."""
    encoding = _wide_encoding(head) or encoding
    if encoding is None:
        _refuse_binary(head)
    else:
        chunks = _transcode(chunks, encoding)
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
            yield Block(first=first)
    if unfinished:
        yield Block(unfinished + b"\n", first, 1, terminated=False)


def _block(data: bytes, first: int) -> Block:
    # Several times faster than bytes.count when lines are short.
    return Block(data, first, int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10)))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, pattern in ("utf-16-le", rb"([\t-~]\0){4}"), ("utf-16-be", rb"(\0[\t-~]){4}"):
        if re.match(pattern, head):
            return encoding
    return None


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
