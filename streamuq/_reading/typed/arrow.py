"""Parquet and Arrow files through pyarrow, a batch at a time."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from streamuq._reading.cells.kinds import spelt
from streamuq._reading.messages import InputError, needed
from streamuq._reading.model import (
    BLOCK_BYTES,
    MAX_LINE_BYTES,
    PLAUSIBLE_RATIO,
    Kind,
    check_expansion,
    check_width,
)
from streamuq._reading.text.bulk import arrow_floats

_FRAME_MARKS = 0x184D2204, 0xFD2FB528
"""The first bytes of LZ4 and of Zstandard data."""
_SCAN_BYTES = 4 << 20


class ArrowTable:
    """An Arrow file (Feather 2) or stream. A field of a struct is a column named a.b."""

    title = "Arrow"

    def __init__(self, file: IO[bytes]) -> None:
        self._arrow, self._file, self.length = needed("pyarrow", "parquet"), file, 0
        with self._named_faults():
            schema = self._open()
            leaves = [(top, leaf) for top, field in enumerate(schema) for leaf in self._flat(field)]
            self.names = [leaf.name for _, leaf in leaves]
        check_width(len(leaves))
        if not leaves:
            raise InputError("it has no columns")
        self.kinds = [self._kind(leaf.type) for _, leaf in leaves]
        self._index = _range_index(schema)
        self.names += [*self._index]
        self.kinds += [Kind.NUMBER] * len(self._index)
        self._tops = [top for top, _ in leaves]
        """For each column, the field of the schema that holds it."""

    def batches(self, wanted: Sequence[int]) -> Iterator[dict[int, NDArray[Any]]]:
        stored = [at for at in wanted if at < len(self._tops)]
        tops, row = {self._tops[at] for at in stored or [0]}, 0
        held = [at for at, top in enumerate(self._tops) if top in tops]
        with self._named_faults():
            for batch in self._record_batches(sorted(tops)):
                leaves = (leaf for array in batch.columns for leaf in self._flat(array))
                arrays = dict(zip(held, leaves, strict=True))
                columns = {at: self._converted(arrays[at]) for at in stored}
                for start, step in self._index.values():
                    columns[len(self._tops)] = start + step * np.arange(row, row + len(batch))
                row += len(batch)
                yield columns

    def _open(self) -> Any:
        """Check the sizes that compressed buffers declare, in the 8 bytes before each."""
        carried = b""
        while data := self._file.read(_SCAN_BYTES):
            words = np.frombuffer(carried + data[: len(data) & ~7], "<u8")
            sizes = words[:-1][np.isin(words[1:].astype(np.uint32), _FRAME_MARKS)]
            check_expansion(int(sizes[sizes < 1 << 48].sum()))
            carried = data[-8:]
        return self._reader().schema

    def _reader(self) -> Any:
        self._file.seek(0)
        is_file = self._file.read(6) == b"ARROW1"
        self._file.seek(0)
        return (self._arrow.ipc.open_file if is_file else self._arrow.ipc.open_stream)(self._file)

    def _record_batches(self, tops: list[int]) -> Iterator[Any]:
        reader, size = self._reader(), 1 + BLOCK_BYTES // (8 * len(tops))
        counted = hasattr(reader, "num_record_batches")
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if counted else reader:
            batch.validate(full=True)
            yield from (batch.select(tops).slice(at, size) for at in range(0, len(batch), size))

    def _flat(self, item: Any) -> list[Any]:
        """The leaves of a field or of an array."""
        if not self._arrow.types.is_struct(item.type):
            return [item]
        return [leaf for child in item.flatten() for leaf in self._flat(child)]

    def _kind(self, type_: Any) -> str:
        types = self._arrow.types
        if types.is_dictionary(type_):
            return self._kind(type_.value_type)
        numeric = types.is_integer, types.is_floating, types.is_decimal, types.is_duration
        if any(is_so(type_) for is_so in numeric):
            return Kind.NUMBER
        return Kind.TIME if types.is_timestamp(type_) or types.is_date(type_) else ""

    def _converted(self, array: Any) -> NDArray[Any]:
        arrow, type_ = self._arrow, array.type
        if arrow.types.is_dictionary(type_) and not self._kind(type_):
            # Each distinct text is made once, however often and however long it is.
            places = np.nan_to_num(self._converted(array.indices), nan=-1).astype(int)
            return np.asarray(np.append(self._converted(array.dictionary), "")[places])
        if arrow.types.is_dictionary(type_):
            return self._converted(array.dictionary_decode())
        if arrow.types.is_date(type_):
            return self._converted(array.cast(arrow.timestamp("ms")))
        if arrow.types.is_timestamp(type_) or arrow.types.is_duration(type_):
            ticks = arrow_floats(array, "i8")
            ticks = np.where(np.isnan(ticks), -(2.0**63), ticks).astype(np.int64)  # NaT
            return ticks.view(f"{'m' if arrow.types.is_duration(type_) else 'M'}8[{type_.unit}]")
        if arrow.types.is_decimal(type_):  # Through text, which rounds correctly.
            array = array.cast(arrow.string())
        if self._kind(type_):
            return arrow_floats(array if type_ == arrow.float64() else array.cast("f8", safe=False))
        cells = [*map(spelt, array.to_pylist())]
        check_expansion(max(map(len, cells), default=0), MAX_LINE_BYTES, "cell")
        return np.array(cells, object)

    @contextlib.contextmanager
    def _named_faults(self) -> Iterator[None]:
        """A damaged length shows as a request for more memory than there is."""
        faults = self._arrow.ArrowException, OSError, UnicodeError, OverflowError, MemoryError
        try:
            yield
        except faults as error:
            raise InputError(f"it is damaged, cut short or unsupported ({error})") from error


class ParquetTable(ArrowTable):
    """Only the columns in use are unpacked."""

    title = "Parquet"

    def _open(self) -> Any:
        parquet = importlib.import_module("pyarrow.parquet")
        found = parquet.read_metadata(self._file)
        check_width(found.num_columns)
        self.length, self._row_bytes = found.num_rows, 8 * found.num_columns
        for group in map(found.row_group, range(found.num_row_groups)):
            parts = [*map(group.column, range(found.num_columns))]
            sizes = [max(part.total_uncompressed_size, 8 * part.num_values) for part in parts]
            self._row_bytes = max(self._row_bytes, sum(sizes) // max(group.num_rows, 1))
            # Pages are unpacked one at a time, but one long text or list is unpacked whole.
            for part, size in zip(parts, sizes, strict=True):
                is_list = part.num_values > group.num_rows
                uneven = is_list or part.physical_type == "BYTE_ARRAY"
                if uneven and size > PLAUSIBLE_RATIO * part.total_compressed_size:
                    check_expansion(size if is_list else part.total_uncompressed_size)
        check_expansion(self._row_bytes, MAX_LINE_BYTES, "row")
        columns = map(found.schema.column, range(found.num_columns))
        texts = [
            column.path
            for column in columns
            if column.physical_type == "BYTE_ARRAY" and not column.max_repetition_level
        ]
        self._parquet = parquet.ParquetFile(
            self._file,
            metadata=found,
            read_dictionary=texts,
            buffer_size=BLOCK_BYTES,
            pre_buffer=False,
        )
        return self._parquet.schema_arrow

    def _record_batches(self, tops: list[int]) -> Iterator[Any]:
        every = self._parquet.schema_arrow.names
        names = [every[at] for at in tops]
        # pyarrow picks columns by name, and takes a.b for a field of a.
        by_name = len({*every}) == len(every) and not any("." in name for name in every)
        size = 1 + 4 * BLOCK_BYTES // self._row_bytes
        for batch in self._parquet.iter_batches(
            size, columns=names if by_name else None, use_threads=False
        ):
            yield batch if by_name else batch.select(tops)


def _range_index(schema: Any) -> dict[str, tuple[float, float]]:
    """The start and step of a named index that rises evenly, which pandas stores as no column."""
    with contextlib.suppress(LookupError, TypeError, ValueError):
        index = schema.pandas_metadata["index_columns"][0]
        if index["name"]:
            return {str(index["name"]): (float(index["start"]), float(index["step"]))}
    return {}
