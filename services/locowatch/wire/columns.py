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


def unpack_columns(numbers: Integers, signals: int) -> tuple[Times, Values]:
    reader = _Reader(numbers)
    rows = int(reader.take(1)[0])
    if rows > MAX_ROWS or rows * signals > MAX_CELLS:
        raise OversizeError(f"more than {MAX_ROWS} rows, or more than {MAX_CELLS} rows times signals")
    time_ms = _unpack_times(reader.take(rows))
    decimals, steps, flip_counts, bases = reader.take(4 * signals).reshape(4, signals)
    if ((decimals < 0) | (decimals > MAX_DECIMALS) | (flip_counts < 0) | (flip_counts > rows)).any():
        raise WireError("a column header is out of range")

    if flip_counts.any():
        absent = _unpack_absence(reader, flip_counts, rows)
        changes = np.zeros((signals, rows), dtype=np.int64)
        changes[~absent] = reader.take(absent.size - int(np.count_nonzero(absent)))
    else:
        absent = None
        changes = reader.take(signals * rows).reshape(signals, rows)
    reader.finish()

    # In doubles, which are exact for every legal reading and cannot wrap round for an illegal one.
    values = changes.cumsum(axis=1, dtype=np.float64)
    values *= steps[:, np.newaxis]
    values += bases[:, np.newaxis]
    values /= _POWERS[decimals][:, np.newaxis]
    if absent is not None:
        values[absent] = np.nan
    return time_ms, values


class _Reader:
    def __init__(self, numbers: Integers) -> None:
        self._rest = numbers

    def take(self, count: int) -> Integers:
        if not 0 <= count <= len(self._rest):
            raise WireError("the columns hold fewer numbers than they announce")
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken

    def finish(self) -> None:
        if len(self._rest):
            raise WireError("the columns hold more numbers than they announce")


def _unpack_times(numbers: Integers) -> Times:
    if not len(numbers):
        return numbers
    intervals = numbers[1:].cumsum()
    if ((intervals <= 0) | (intervals > MAX_TIME_MS)).any():
        raise WireError("the times do not increase")
    time_ms: Times = np.concatenate([numbers[:1], intervals]).cumsum()
    if time_ms[0] < 0 or time_ms[-1] > MAX_TIME_MS:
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
