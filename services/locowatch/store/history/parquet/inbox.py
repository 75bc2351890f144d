"""The newest samples of all units, in one file a write, so that a large fleet costs no more files.

A row is a piece: some samples of one unit and one day. Rows are in the order of unit and day.
"""

import heapq
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from locowatch.model.batch import Batch, Times, merge
from locowatch.model.times import system_clock
from locowatch.store.history.parquet import files

MAX_FILES = 24
# A reader decodes a whole row group to get at one unit.
_GROUP_SAMPLES = 65_536
_FILE_NAME = re.compile(r"\d{15}\.parquet")
_SCHEMA = pa.schema(
    [
        ("unit", pa.string()),
        ("day", pa.int64()),
        ("signals", pa.string()),
        ("time_ms", pa.list_(pa.int64())),
        ("readings", pa.list_(pa.float64())),
    ]
)


class Piece(NamedTuple):
    unit: str
    day: int
    """Days since 1970."""
    batch: Batch


class _Index(NamedTuple):
    identity: tuple[int, int, int]
    footer: Any
    units: NDArray[np.bytes_]
    days: Times
    groups: Times


class Inbox:
    def __init__(self, folder: Path, scratch: Path) -> None:
        self._folder = folder
        self._scratch = scratch
        self._indexes: dict[Path, _Index] = {}

    def paths(self) -> list[Path]:
        """Oldest first."""
        names = sorted(filter(_FILE_NAME.fullmatch, files.names_in(self._folder)))
        paths = [self._folder / name for name in names]
        for gone in set(self._indexes.copy()).difference(paths):
            self._indexes.pop(gone, None)
        return paths

    def add(self, pieces: Iterable[Piece]) -> None:
        number = max([system_clock(), *(int(path.stem) + 1 for path in self.paths()[-1:])])
        self._write(self._folder / f"{number:015d}.parquet", _joined(sorted(pieces, key=_key)))

    def thin_out(self) -> None:
        if len(paths := self.paths()) >= MAX_FILES:
            inputs = files.worth_merging(paths, MAX_FILES // 2)
            self._write(inputs[0], self.pieces(inputs))
            files.delete_in_order(inputs[1:])

    def contents(self) -> set[tuple[bytes, int]]:
        """Each unit and day that has samples here."""
        found: set[tuple[bytes, int]] = set()
        for path in self.paths():
            with pa.OSFile(str(path)) as source:
                index = self._index(path, source)
            found.update(zip(index.units.tolist(), index.days.tolist(), strict=True))
        return found

    def days_of(self, unit: str) -> set[int]:
        found: set[int] = set()
        for path in self.paths():
            with pa.OSFile(str(path)) as source:
                index = self._index(path, source)
            found.update(index.days[index.units == unit.encode()].tolist())
        return found

    def pieces(self, paths: Sequence[Path]) -> Iterator[Piece]:
        """One piece for each unit and day, with one row group of each file in memory."""
        with ExitStack() as stack:
            streams = [_stream(path, stack.enter_context(pa.OSFile(str(path)))) for path in paths]
            yield from _joined(heapq.merge(*streams, key=_key))

    def of_unit(self, unit: str, days: range) -> Iterator[Piece]:
        """Oldest write first."""
        for path in self.paths():
            with files.blaming(path), pa.OSFile(str(path)) as source:
                index = self._index(path, source)
                rows = (index.units == unit.encode()) & (index.days >= days.start) & (index.days < days.stop)
                for group in np.unique(index.groups[rows]).tolist():
                    file = pq.ParquetFile(source, metadata=index.footer, page_checksum_verification=True)
                    yield from (
                        each for each in _group(file, group) if each.unit == unit and each.day in days
                    )

    def _index(self, path: Path, source: Any) -> _Index:
        status = os.fstat(source.fileno())
        identity = (status.st_ino, status.st_size, status.st_mtime_ns)
        index = self._indexes.get(path)
        if index is None or index.identity != identity:
            with files.blaming(path):
                file = files.open_checked(path, source)
                keys = file.read(["unit", "day"], use_threads=False)
                sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
                if keys.num_rows != sum(sizes):
                    raise ValueError("rows are missing")
                units = np.array(keys["unit"].to_pylist(), np.bytes_)
                groups = np.repeat(np.arange(len(sizes)), sizes)
                index = _Index(identity, file.metadata, units, keys["day"].to_numpy(), groups)
            self._indexes[path] = index
        return index

    def _write(self, path: Path, pieces: Iterable[Piece]) -> None:
        options = files.WRITER_OPTIONS | {"use_dictionary": False, "write_statistics": False}
        with (
            files.replacing(path, self._scratch) as sink,
            pq.ParquetWriter(sink, _SCHEMA, **options) as writer,
        ):
            rows = 0
            for group in _in_groups(pieces):
                writer.write_table(_table(group))
                rows += len(group)
            files.seal(writer, rows)


def _key(piece: Piece) -> tuple[str, int]:
    return piece.unit, piece.day


def _joined(pieces: Iterable[Piece]) -> Iterator[Piece]:
    for (unit, day), same in groupby(pieces, _key):
        yield Piece(unit, day, merge([piece.batch for piece in same]))


def _in_groups(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    group: list[Piece] = []
    samples = 0
    for unit, day, whole in pieces:
        for batch in whole.pieces(max(1, _GROUP_SAMPLES // len(whole.names))):
            group.append(Piece(unit, day, batch))
            samples += batch.values.size
            if samples >= _GROUP_SAMPLES:
                yield group
                group, samples = [], 0
    if group:
        yield group


def _table(pieces: list[Piece]) -> Any:
    units, days, batches = zip(*pieces, strict=True)
    signals = [" ".join(batch.names) for batch in batches]
    times = _lists([batch.time_ms for batch in batches])
    readings = _lists([batch.values.ravel() for batch in batches])
    return pa.table([units, days, signals, times, readings], schema=_SCHEMA)


def _lists(arrays: list[NDArray[Any]]) -> Any:
    offsets = np.cumsum([0, *map(len, arrays)], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, np.concatenate(arrays))


def _stream(path: Path, source: Any) -> Iterator[Piece]:
    with files.blaming(path):
        file = files.open_checked(path, source)
        for group in range(file.num_row_groups):
            yield from _group(file, group)


def _group(file: Any, group: int) -> Iterator[Piece]:
    table = file.read_row_group(group, use_threads=False)
    if table.num_rows != file.metadata.row_group(group).num_rows:
        raise ValueError("rows are missing")
    labels = (table[name].to_pylist() for name in ("unit", "day", "signals"))
    arrays = (_arrays(table[name].combine_chunks()) for name in ("time_ms", "readings"))
    for unit, day, signals, times, readings in zip(*labels, *arrays, strict=True):
        names = tuple(signals.split())
        yield Piece(unit, day, Batch(times, names, readings.reshape(len(names), len(times))))


def _arrays(lists: Any) -> list[NDArray[Any]]:
    return np.split(lists.values.to_numpy(), lists.offsets.to_numpy()[1:-1])
