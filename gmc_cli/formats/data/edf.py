"""EDF, EDF+ and BDF. edfio reads the header. The records are taken in blocks, since it would hold them all."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import edfio
import numpy as np

from gmc_cli.errors import Damaged, GmcError
from gmc_cli.formats.arrays.variables import unique
from gmc_cli.formats.audio.pcm import Limiter, Pcm
from gmc_cli.formats.columns import Column, Interpretation, interpret
from gmc_cli.formats.columns.timeline import Stated
from gmc_cli.formats.data.storage import Storage, Typed, reading
from gmc_cli.formats.recording import ReadOptions
from gmc_cli.formats.region import COPY_BYTES, Region
from gmc_cli.formats.spool import Spool
from gmc_cli.series import Array, Series

_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")


@dataclass(frozen=True)
class Records:
    """A record is a few samples of each signal in turn."""

    file: Region
    pcm: Pcm
    start: int
    count: int
    size: int
    places: list[slice]  # the bytes of each ordinary signal in a record
    annotations: list[slice]

    def blocks(self) -> Iterator[Array]:
        body = self.file[self.start : self.start + self.count * self.size]
        for data in body.blocks(max(1, COPY_BYTES // self.size) * self.size):
            yield np.frombuffer(data, np.uint8).reshape(-1, self.size)

    def integers(self, block: Array, place: slice) -> Array:
        return (self.pcm.decode(block[:, place].tobytes()) * 2.0 ** (self.pcm.bits - 1)).astype(np.int32)


class EdfRecording(Typed):
    def __init__(self, found: Interpretation, records: Records, storages: dict[Column, Storage]) -> None:
        name = "BDF" if records.pcm.width == 3 else "EDF"
        super().__init__(found, name, (f".{name.lower()}",), "array")
        self.records, self.storages = records, storages
        self.left = ["the header", *["annotations"] * bool(records.annotations)]

    def write(self, out: BinaryIO, values: Sequence[Series], noise: Sequence[float]) -> list[str]:
        records, updates, done = self.records, self.found.restore(values, noise), 0
        places, pcm = dict(zip(self.storages, records.places, strict=True)), records.pcm
        records.file[: records.start].copy_to(out)
        for block in map(np.copy, records.blocks()):
            for column, update in updates.items():
                old = records.integers(block, places[column])
                at = done * len(old) // len(block)
                new = self.storages[column].merge(old, update.values[at : at + len(old)])
                data = pcm.encode(new / 2.0 ** (pcm.bits - 1), Limiter())
                block[:, places[column]] = np.frombuffer(data, np.uint8).reshape(len(block), -1)
            out.write(block.tobytes())
            done += len(block)
        records.file[records.start + records.count * records.size :].copy_to(out)
        return self.settle(updates)


def read(source: BinaryIO, options: ReadOptions, spool: Spool) -> EdfRecording:
    with reading("EDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the header comes without its records
        records = _records(Region.of_file(source))
        if not records.places or not records.count:
            raise GmcError("the file holds no signals" + ", only annotations" * (not records.places))
        head = io.BytesIO(records.file[: records.start].read())
        header: Any = (edfio.read_bdf if records.pcm.width == 3 else edfio.read_edf)(head, header_encoding="latin-1")
        signals, seconds = header.signals, header.data_record_duration
        storages = [_storage(signal, records.pcm.bits) for signal, _ in zip(signals, records.places, strict=True)]
        if not 0 < seconds < np.inf:
            raise Damaged("the header gives its records no duration; export the file again")
    tracks = [spool.series(np.int32 if records.pcm.width == 3 else np.int16) for _ in signals]
    for block in records.blocks():
        for track, place in zip(tracks, records.places, strict=True):
            track.append(records.integers(block, place))
    names = unique(signal.label or str(number) for number, signal in enumerate(signals, 1))
    columns = {
        Column(
            name, name, storage.values(track), signal.physical_dimension, table=str(len(track)), fixed=name == "Status"
        ): storage
        for name, signal, storage, track in zip(names, signals, storages, tracks, strict=True)
    }
    pauses = _pauses(records, seconds) if header.reserved[3:5] == "+D" and records.annotations else []
    sizes = {len(track) // records.count for track in tracks}
    stated = {str(size * records.count): Stated(size / seconds, [size * at for at in pauses]) for size in sizes}
    timeless = replace(options, time_column="none", rate=None, group_by=("none",))
    return EdfRecording(interpret(list(columns), timeless, spool, stated=stated), records, columns)


def _records(file: Region) -> Records:
    """edfio hides the annotations' place among the signals, and corrects the count of records."""
    width, claimed, count = 3 if file.startswith(b"\xff") else 2, int(file[236:244].read()), int(file[252:256].read())
    labels, sizes, start = file[256:], file[256 + 216 * count :], 256 * (count + 1)
    places: dict[bool, list[slice]] = {False: [], True: []}
    size = 0
    for at in range(count):
        is_text = labels[16 * at : 16 * at + 16].read().rstrip() == (b"BDF" if width == 3 else b"EDF") + b" Annotations"
        places[is_text].append(slice(size, size := size + width * int(sizes[8 * at : 8 * at + 8].read())))
    held = (file.size - start) // size
    if held < max(claimed, 0) or any(place.stop <= place.start for place in places[False]):
        raise Damaged(f"the file is cut short or damaged: it holds {max(held, 0)} of {claimed} records; copy it again")
    # A recorder that is still running, or lost power, counts -1 records or none.
    pcm = Pcm("signed", width, "<", 8 * width)
    return Records(file, pcm, start, claimed if claimed > 0 else held, size, places[False], places[True])


def _storage(signal: Any, bits: int) -> Storage:
    (low, high), (least, most) = signal.digital_range, signal.physical_range
    widest = (-(1 << bits - 1), (1 << bits - 1) - 1)
    if low >= high or least == most:  # not calibrated
        return Storage(np.dtype(np.int32), bounds=widest)
    scale = (most - least) / (high - low)
    return Storage(np.dtype(np.int32), scale, least - low * scale, (max(low, widest[0]), min(high, widest[1])))


def _pauses(records: Records, seconds: float) -> list[int]:
    """The records that do not follow on from the one before. Each one's first annotation is its time."""
    rows = (row for block in records.blocks() for row in block[:, records.annotations[0]])
    onsets = np.fromiter((float(match[0]) if (match := _ONSET.match(row.tobytes())) else np.nan for row in rows), float)
    return (np.flatnonzero(np.abs(np.diff(onsets) - seconds) > 0.01 * seconds) + 1).tolist()
