"""Sorts any number of rows in bounded memory, through a temporary file, and merges those with one key."""

from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Times, Values

RUN_BYTES = 8 << 20
# Every so many keys of a run stay in memory, to find a range of keys in the file.
_STRIDE = 256

_Records = NDArray[Any]


class _Run(NamedTuple):
    position: int
    rows: int
    keys: Times


class Sorter:
    """Where rows share a key, the later row's value wins, unless it is NaN."""

    def __init__(self, width: int, scratch: IO[bytes]) -> None:
        self.repeats = 0
        """Rows that were merged into another."""
        self.overwritten = 0
        """Values that were lost by it."""
        self._type = np.dtype([("key", np.int64), ("values", np.float64, (width,))])
        self._run_rows = max(_STRIDE, RUN_BYTES // self._type.itemsize)
        self._file = scratch
        self._held: list[_Records] = []
        self._runs: list[_Run] = []

    def add(self, keys: Times, values: Values) -> None:
        """`values` has one row per key."""
        records = np.empty(len(keys), self._type)
        records["key"], records["values"] = keys, values
        self._held.append(records)
        if sum(map(len, self._held)) >= self._run_rows:
            self._spill()

    def sorted(self) -> Iterator[tuple[Times, Values]]:
        if self._runs:
            self._spill()
            keys = np.sort(np.concatenate([run.keys for run in self._runs]))
            bounds = [*np.unique(keys[:: self._run_rows // _STRIDE]).tolist(), np.iinfo(np.int64).max]
            windows = ([self._read(run, *pair) for run in self._runs] for pair in pairwise(bounds))
        else:
            windows = (held for held in [self._held])
        for window in windows:
            if len(records := self._merged(window)):
                yield records["key"], records["values"]

    def _spill(self) -> None:
        records, self._held = self._merged(self._held), []
        if len(records):
            self._runs.append(_Run(self._file.tell(), len(records), records["key"][::_STRIDE].copy()))
            self._file.write(records.tobytes())

    def _read(self, run: _Run, low: int, high: int) -> _Records:
        first, last = np.searchsorted(run.keys, [low, high]).tolist()
        start, stop = max(0, first - 1) * _STRIDE, min(run.rows, last * _STRIDE)
        self._file.seek(run.position + start * self._type.itemsize)
        records = np.frombuffer(self._file.read((stop - start) * self._type.itemsize), self._type)
        return records[(records["key"] >= low) & (records["key"] < high)]

    def _merged(self, parts: list[_Records]) -> _Records:
        records = np.concatenate(parts) if parts else np.empty(0, self._type)
        if (np.diff(records["key"]) > 0).all():
            return records
        records = records[np.argsort(records["key"], kind="stable")]
        opens = np.diff(records["key"], prepend=-1) != 0
        if opens.all():
            return records
        merged: _Records = records[opens]
        group = np.cumsum(opens) - 1
        for source, target in zip(records["values"].T, merged["values"].T, strict=True):
            rows = np.flatnonzero(~np.isnan(source))
            last = rows[np.diff(group[rows], append=len(merged)) != 0]
            target[group[last]] = source[last]
            self.overwritten += int(np.count_nonzero(source[rows] != target[group[rows]]))
        self.repeats += len(records) - len(merged)
        return merged
