"""The times and readings of a batch as one run of small integers. docs/wire.md gives the layout."""

from collections import defaultdict
from collections.abc import Sequence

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
_TOO_FEW = "the columns hold fewer numbers than they announce"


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


def unpack_columns(
    numbers: Sequence[Integers], signals: Sequence[int], max_cells: int
) -> list[tuple[Times, Values]]:
    """Of several batches, each with its count of signals. Those of one shape share numpy's calls."""
    alike = defaultdict(list)
    for place, own in enumerate(numbers):
        if not len(own):
            raise WireError(_TOO_FEW)
        alike[signals[place], own.item(0)].append(place)
    columns: dict[int, tuple[Times, Values]] = {}
    for (count, rows), places in alike.items():
        if rows > MAX_ROWS or rows * count > max_cells:
            raise OversizeError(f"more than {MAX_ROWS} rows, or more than {max_cells} rows times signals")
        time_ms, values = _unpack_alike([numbers[place] for place in places], count, rows)
        columns.update(zip(places, zip(time_ms, values, strict=True), strict=True))
    return [columns[place] for place in range(len(numbers))]


def _unpack_alike(numbers: list[Integers], signals: int, rows: int) -> tuple[Times, Values]:
    head = 1 + rows + 4 * signals
    lengths = np.array([len(own) - head for own in numbers])
    if rows < 0 or lengths.min() < 0:
        raise WireError(_TOO_FEW)
    shape = len(numbers), signals, rows
    heads = np.array([own[1:head] for own in numbers])
    time_ms = _unpack_times(heads[:, :rows])
    decimals, steps, flip_counts, bases = heads[:, rows:].reshape(len(numbers), 4, signals).swapaxes(0, 1)
    if ((decimals < 0) | (decimals > MAX_DECIMALS) | (flip_counts < 0) | (flip_counts > rows)).any():
        raise WireError("a column header is out of range")

    flips = flip_counts.sum(axis=1)
    if (flips > lengths).any():
        raise WireError(_TOO_FEW)
    cuts = list(zip(numbers, (head + flips).tolist(), strict=True))
    # In doubles, which are exact for every legal reading and cannot wrap round for an illegal one.
    changes = np.concatenate([own[cut:] for own, cut in cuts], dtype=np.float64)
    if flips.any():
        absent = _unpack_absence(np.concatenate([own[head:cut] for own, cut in cuts]), flip_counts, rows)
        _check_count(lengths - flips - np.count_nonzero(~absent, axis=(1, 2)))
        values = np.zeros(shape)
        values[~absent] = changes
    else:
        absent = None
        _check_count(lengths - signals * rows)
        values = changes.reshape(shape)
    values.cumsum(axis=2, out=values)
    values *= steps[..., np.newaxis].astype(np.float64)
    values += bases[..., np.newaxis].astype(np.float64)
    values /= _POWERS[decimals][..., np.newaxis]
    if absent is not None:
        values[absent] = np.nan
    return time_ms, values


def _check_count(surplus: Integers) -> None:
    if surplus.min() < 0:
        raise WireError(_TOO_FEW)
    if surplus.any():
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


def _unpack_absence(runs: Integers, flip_counts: Integers, rows: int) -> NDArray[np.bool_]:
    """`runs` are those of every column of every batch, in turn."""
    counts = flip_counts.ravel()
    columns = np.repeat(np.arange(len(counts)), counts)
    firsts = (counts.cumsum() - counts)[columns]
    ends = runs.cumsum()
    ends -= ends[firsts] - runs[firsts]
    # Only a column's first run may be empty.
    if (runs < (np.arange(len(runs)) != firsts)).any() or runs.max() >= rows or ends.max() >= rows:
        raise WireError("a column's runs do not fit its rows")
    flipped = np.zeros((len(counts), rows), dtype=bool)
    flipped[columns, ends] = True
    absent: NDArray[np.bool_] = np.logical_xor.accumulate(flipped, axis=1)
    return absent.reshape(*flip_counts.shape, rows)
