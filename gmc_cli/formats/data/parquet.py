"""Parquet, through pyarrow, a batch of rows at a time."""

import io
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gmc_cli.errors import GmcError
from gmc_cli.formats import export, flat, packing
from gmc_cli.formats.columns import Column, Interpretation, Update, interpret
from gmc_cli.formats.columns.column import listed
from gmc_cli.formats.data.storage import Storage, Typed, reading
from gmc_cli.formats.data.words import Words
from gmc_cli.formats.known import Converter
from gmc_cli.formats.recording import ReadOptions, Recording
from gmc_cli.formats.region import Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Array, Series, spans

# A row group is written from memory, so a larger one is split.
GROUP_BYTES = 16 << 20
_PROBED_ROWS = 256
_TEXTS = (pa.string(), pa.large_string(), pa.string_view(), pa.bool_())
_ENCODINGS = {"BYTE_STREAM_SPLIT", "DELTA_BINARY_PACKED", "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"}
_ENCRYPTED = "the Parquet file is encrypted; export it without encryption"


class ParquetRecording(Typed):
    def __init__(self, found: Interpretation, file: Any, storages: dict[Column, Storage]) -> None:
        super().__init__(found, "Parquet", (".parquet", ".pq"))
        self.file, self.storages = file, storages
        with reading("Parquet"):
            self.settings = _settings(file, {column.name for column in found.signals})
        self.left = ["metadata"] * bool(set(file.metadata.metadata or ()) - {b"ARROW:schema", b"pandas"})

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        updates, schema, done = self.found.restore(values, noise), self.file.schema_arrow, 0
        places = {column: at for at, column in enumerate(self.found.roles)}
        with pq.ParquetWriter(out, schema, **self.settings) as writer:
            for batch in _batches(self.file):
                arrays, span = batch.columns, slice(done, done := done + len(batch))
                for column, update in updates.items():
                    arrays[places[column]] = _merged(arrays[places[column]], self.storages[column], update, span)
                writer.write_batch(pa.RecordBatch.from_arrays(arrays, schema=schema), row_group_size=len(batch))
            if own := {k: v for k, v in (self.file.metadata.metadata or {}).items() if k != b"ARROW:schema"}:
                writer.add_key_value_metadata(own)
        # pyarrow reads a type that it lacks, such as an interval, as the bytes that it is stored in.
        before, after = _kinds(self.file.schema), _kinds(pq.read_metadata(out).schema)
        lost = [path for (path, kind), (_, new) in zip(before, after, strict=True) if kind not in ("", new)]
        out.seek(0, io.SEEK_END)
        return self.settle(updates) + [f"these columns keep their bytes but lose their type: {listed(lost)}"] * bool(
            lost
        )


def _kinds(schema: Any) -> list[tuple[str, str]]:
    """Each stored column's logical type, where that says more than the physical one."""
    kinds = ((leaf.path, leaf.logical_type.type) for leaf in map(schema.column, range(len(schema))))
    return [(path, "" if kind in ("NONE", "INT") else kind) for path, kind in kinds]


def _batches(file: Any) -> Iterator[Any]:
    for at in range(file.num_row_groups):
        group = file.metadata.row_group(at)
        # Texts that repeat are far larger in memory than the file says, so a few rows are measured too.
        probes = file.iter_batches(_PROBED_ROWS, [at], use_threads=False) if group.num_rows > _PROBED_ROWS else ()
        measured = next((batch.nbytes / _PROBED_ROWS for batch in probes), 0)
        del probes  # and with it a page of every column
        row_bytes = max(group.total_byte_size / max(group.num_rows, 1), 8 * group.num_columns, measured)
        batches = file.iter_batches(max(1, int(GROUP_BYTES / row_bytes)), [at], use_threads=False)
        yield from (batch for batch in batches if len(batch))


def _settings(file: Any, changed: set[str]) -> dict[str, Any]:
    """The writer's settings that give the file's own codecs, encodings and physical types."""
    group = file.metadata.row_group(0)
    chunks = [group.column(at) for at in range(group.num_columns)]
    paths, leaves = [chunk.path_in_schema for chunk in chunks], [file.schema.column(at) for at in range(len(chunks))]
    codecs = {
        path: chunk.compression.replace("UNCOMPRESSED", "NONE") for path, chunk in zip(paths, chunks, strict=True)
    }
    coded = [chunk.path_in_schema for chunk in chunks if any("DICT" in way for way in chunk.encodings)]
    ways = {chunk.path_in_schema: way for chunk in chunks for way in _ENCODINGS.intersection(chunk.encodings)}
    sorted_by = {paths[order.column_index] for order in group.sorting_columns}
    return {
        "compression": codecs if len(set(codecs.values())) > 1 else codecs[paths[0]],
        "use_dictionary": coded,
        "column_encoding": {path: way for path, way in ways.items() if path not in coded} or None,
        "write_page_index": any(chunk.has_offset_index for chunk in chunks),
        "use_deprecated_int96_timestamps": any(leaf.physical_type == "INT96" for leaf in leaves),
        "store_decimal_as_integer": any(
            leaf.logical_type.type == "DECIMAL" and "INT" in leaf.physical_type for leaf in leaves
        ),
        "use_compliant_nested_type": not any(".list.item" in path for path in paths),
        "store_schema": b"ARROW:schema" in (file.metadata.metadata or {}),
        "sorting_columns": None if sorted_by & changed else group.sorting_columns or None,
    }


def _merged(old: Any, storage: Storage, update: Update, span: slice) -> Any:
    new = update.values[span]
    if pa.types.is_decimal(old.type):
        steps = storage.merge(np.zeros(len(new), np.int64), new)
        fresh = pc.multiply(
            pa.array(steps).cast(pa.decimal256(19, 0)),
            pa.scalar(f"1e{-old.type.scale}").cast(pa.decimal256(38, old.type.scale)),
        ).cast(old.type)
    else:
        fresh = pa.array(storage.merge(_plain(old, storage.dtype), new))
    return pc.if_else(np.isfinite(new), fresh, old)


def _plain(numbers: Any, dtype: np.dtype[Any]) -> Array:
    return (numbers.fill_null(0) if dtype.kind in "iu" else numbers).to_numpy(zero_copy_only=False)


class _Gathering:
    """One column on its way into the spool."""

    def __init__(self, field: Any, spool: Spool) -> None:
        self.field, kind, types = field, field.type, pa.types
        self.words: Words | None = None
        self.storage = Storage(np.dtype(np.float64))
        dtype: np.dtype[Any] | None = self.storage.dtype
        if types.is_integer(kind) or types.is_floating(kind):
            self.storage = Storage(pa.array([], kind).to_numpy().dtype)
            dtype = self.storage.dtype
        elif types.is_decimal(kind) and 0 <= kind.scale <= 18:
            most = min(10.0**kind.precision - 1, 2.0**53)
            self.storage = Storage(np.dtype(np.int64), 10.0**-kind.scale, bounds=(-most, most))
        elif types.is_temporal(kind):
            dated = types.is_timestamp(kind) or types.is_date(kind)
            dtype = np.dtype(f"{'M' if dated else 'm'}8[{getattr(kind, 'unit', 'D')}]")
        elif kind in _TEXTS or (types.is_dictionary(kind) and kind.value_type in _TEXTS):
            self.words, dtype = Words(spool), None
        else:
            dtype = None
        self.track = None if dtype is None else spool.series(dtype)
        self._spool = spool

    def append(self, array: Any) -> None:
        if self.words and not self.words.full:
            for span in spans(len(array)):
                self.words.append(array[span].cast(pa.large_string()).fill_null("").to_numpy(False).tolist())
        if self.track is None:
            return
        if pa.types.is_time(array.type):
            array = (
                array.view(pa.int32() if array.type.bit_width == 32 else pa.int64())
                .cast(pa.int64())
                .cast(pa.duration(array.type.unit))
            )
        elif pa.types.is_decimal(array.type):
            array = array.cast(pa.float64(), safe=False)
        elif array.null_count and self.track.dtype.kind in "iu":  # only floats have NaN
            whole, self.track = self.track, self._spool.series(np.float64)
            for span in spans(len(whole)):
                self.track.append(whole[span])
        self.track.append(array.to_numpy(zero_copy_only=False))

    def column(self) -> Column:
        name, tags = self.field.name, self.field.metadata or {}
        unit = tags.get(b"unit", tags.get(b"units", b"")).decode(errors="replace")
        zoned = getattr(self.field.type, "tz", None)
        column = Column(name, name, self.track, unit, calendar="utc" if zoned else "local")
        return self.words.fill(column) if self.words else column


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> ParquetRecording:
    whole = Region.of_file(source)
    if whole.startswith(b"PARE"):
        raise GmcError(_ENCRYPTED)
    with reading("Parquet"):
        try:
            file = pq.ParquetFile(source, buffer_size=1 << 16, pre_buffer=False, page_checksum_verification=True)
            gathered = _gather(file, whole.size, spool)
        except NotImplementedError as error:
            raise GmcError(
                "it uses a part of Parquet that pyarrow lacks; export it again, or upgrade pyarrow"
            ) from error
        except OSError as error:
            if "crypt" in str(error).lower():
                raise GmcError(_ENCRYPTED) from error
            raise
    storages = {one.column(): one.storage for one in gathered}
    return ParquetRecording(interpret(list(storages), options, spool), file, storages)


def _gather(file: Any, size: int, spool: Spool) -> list[_Gathering]:
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    if not (rows := sum(group.num_rows for group in groups)) or not file.metadata.num_columns:
        raise GmcError("the table has no rows")
    packing.check_growth(size, max(8 * rows * file.metadata.num_columns, sum(one.total_byte_size for one in groups)))
    gathered = [_Gathering(field, spool) for field in file.schema_arrow]
    for batch in _batches(file):
        for one, array in zip(gathered, batch.columns, strict=True):
            one.append(array)
    return gathered


def converter(recording: Recording, suffix: str) -> Converter:
    def put(out: BinaryIO, columns: list[flat.Named]) -> None:
        def rows(span: slice) -> Any:
            arrays = [pa.array(_for_arrow(one.values[span]), from_pandas=True) for one in columns]
            arrays = [
                a.cast(pa.timestamp(a.type.unit, "UTC")) if one.utc else a
                for one, a in zip(columns, arrays, strict=True)
            ]
            return pa.RecordBatch.from_arrays(arrays, [one.name for one in columns])

        row_bytes = sum(max(one.values.dtype.itemsize, 8) for one in columns)
        with pq.ParquetWriter(out, rows(slice(0, 1)).schema) as writer:
            for span in spans(len(columns[0].values), max(1, GROUP_BYTES // row_bytes)):
                writer.write_batch(rows(span))

    return export.by_rows(recording, put)


def _for_arrow(block: Array) -> Array:
    """Arrow has no other byte order, no long doubles, and few of NumPy's units of time."""
    if block.dtype.kind in "mM" and np.datetime_data(block.dtype) not in (("ms", 1), ("us", 1), ("ns", 1)):
        return block.astype(f"{block.dtype.kind}8[us]")
    return block.astype(np.float64 if block.dtype.char == "g" else block.dtype.newbyteorder("="))
