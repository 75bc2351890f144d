"""The times and readings of a batch as one run of small integers. docs/wire.md gives the layout."""

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Times, Values
from locowatch.model.fixedpoint import MAX_DECIMALS, to_fixed
from locowatch.model.times import MAX_TIME_MS
from locowatch.wire.errors import OversizeError, WireError

MAX_ROWS = 16_384
MAX_CELLS = 262_144

Integers = NDArray[np.int64]

_POWERS = 10.0 ** np.arange(MAX_DECIMALS + 1)


def pack_columns(time_ms: Times, values: Values) -> Integers:
    present = ~np.isnan(values)
    headers = np.zeros((4, len(values)), dtype=np.int64)
    runs, changes = [], []
    for index, (column, mask) in enumerate(zip(values, present, strict=True)):
        integers, decimals = to_fixed(column[mask])
        base = int(integers[0]) if len(integers) else 0
        change = np.diff(integers, prepend=base)
        step = int(np.gcd.reduce(change, initial=0)) or 1
        # The rows at which presence flips, starting from "present".
        flips = np.flatnonzero(np.diff(mask, prepend=True))
        headers[:, index] = decimals, step, len(flips), base
        runs.append(np.diff(flips, prepend=0))
        changes.append(change // step)
    intervals = np.diff(time_ms)
    times = [time_ms[:1], np.diff(intervals, prepend=0)]
    return np.concatenate([[len(time_ms)], *times, headers.ravel(), *runs, *changes], dtype=np.int64)


def unpack_columns(numbers: Integers, signals: int, max_cells: int) -> list[tuple[Times, Values]]:
    """Each row of `numbers` is a batch. They must start with the same count of rows.

    A small batch costs little but numpy's calls, so a backlog's batches share those.
    """
    reader = _Reader(numbers)
    rows = int(reader.take(1)[0, 0])
    if rows > MAX_ROWS or rows * signals > max_cells:
        raise OversizeError(f"more than {MAX_ROWS} rows, or more than {max_cells} rows times signals")
    time_ms = _unpack_times(reader.take(rows))
    decimals, steps, flip_counts, bases = (reader.take(signals) for _ in range(4))
    if ((decimals < 0) | (decimals > MAX_DECIMALS) | (flip_counts < 0) | (flip_counts > rows)).any():
        raise WireError("a column header is out of range")

    shape = len(numbers), signals, rows
    if flip_counts.any():
        absent, changes = np.empty(shape, dtype=bool), np.zeros(shape, dtype=np.int64)
        for index, own in enumerate(reader.split()):
            absent[index] = _unpack_absence(own, flip_counts[index], rows)
            present = ~absent[index]
            changes[index][present] = own.take(int(np.count_nonzero(present)))
            own.finish()
    else:
        absent = None
        changes = reader.take(signals * rows).reshape(shape)
        reader.finish()

    # In doubles, which are exact for every legal reading and cannot wrap round for an illegal one.
    values = changes.cumsum(axis=2, dtype=np.float64)
    values *= steps[..., np.newaxis]
    values += bases[..., np.newaxis]
    values /= _POWERS[decimals][..., np.newaxis]
    if absent is not None:
        values[absent] = np.nan
    return list(zip(time_ms, values, strict=True))


class _Reader:
    """Takes from the last axis."""

    def __init__(self, numbers: Integers) -> None:
        self._rest = numbers

    def take(self, count: int) -> Integers:
        if not 0 <= count <= self._rest.shape[-1]:
            raise WireError("the columns hold fewer numbers than they announce")
        taken, self._rest = self._rest[..., :count], self._rest[..., count:]
        return taken

    def split(self) -> list["_Reader"]:
        return [_Reader(numbers) for numbers in self._rest]

    def finish(self) -> None:
        if self._rest.size:
            raise WireError("the columns hold more numbers than they announce")


def _unpack_times(numbers: Integers) -> Times:
    if not numbers.size:
        return numbers
    intervals = numbers[:, 1:].cumsum(axis=1)
    if ((intervals <= 0) | (intervals > MAX_TIME_MS)).any():
        raise WireError("the times do not increase")
    time_ms: Times = np.concatenate([numbers[:, :1], intervals], axis=1).cumsum(axis=1)
    if time_ms[:, 0].min() < 0 or time_ms[:, -1].max() > MAX_TIME_MS:
        raise WireError("a time lies outside the years 1970 to 2200")
    return time_ms


def _unpack_absence(reader: _Reader, flip_counts: Integers, rows: int) -> NDArray[np.bool_]:
    flipped = np.zeros((len(flip_counts), rows), dtype=bool)
    for index in np.flatnonzero(flip_counts):
        runs = reader.take(int(flip_counts[index]))
        if runs[0] < 0 or (runs[1:] <= 0).any() or runs.max() >= rows or runs.sum() >= rows:
            raise WireError("a column's runs do not fit its rows")
        flipped[index, runs.cumsum()] = True
    absent: NDArray[np.bool_] = np.logical_xor.accumulate(flipped, axis=1)
    return absent
