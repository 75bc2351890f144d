"""What both back ends do to samples on the way in and on the way out."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from locowatch.model.base import ID_PATTERN
from locowatch.model.batch import Batch, Times
from locowatch.model.signals import RESERVED_NAMES, SIGNAL_NAME_PATTERN
from locowatch.model.times import MAX_TIME_MS
from locowatch.store.history.base import Refusal, Series, UnitSamples


def is_unit(unit: str) -> bool:
    return re.fullmatch(ID_PATTERN, unit) is not None


@lru_cache(maxsize=4096)
def is_signal(name: str) -> bool:
    return name not in RESERVED_NAMES and re.fullmatch(SIGNAL_NAME_PATTERN, name) is not None


def screen(samples: Iterable[UnitSamples]) -> tuple[list[UnitSamples], list[Refusal]]:
    """The rows that hold a reading, and a refusal for whatever no back end could store."""
    kept, refusals = [], []
    for each in samples:
        batch, reasons = each.batch, []
        if not is_unit(each.unit):
            batch = Batch.empty()
            reasons.append(f"{each.unit!r} is not a unit id")
        if not all(map(is_signal, batch.names)):
            reasons += [f"{name!r} is not a signal name" for name in batch.names if not is_signal(name)]
            batch = only(batch, [name for name in batch.names if is_signal(name)])
        if len(batch) and not 0 <= batch.start_ms <= batch.end_ms <= MAX_TIME_MS:
            batch = batch.between(0, MAX_TIME_MS + 1)
            reasons.append("a time is before 1970 or after 2200")
        if not np.isfinite(batch.values).all():
            if (infinite := np.isinf(batch.values)).any():
                batch = Batch(batch.time_ms, batch.names, np.where(infinite, np.nan, batch.values))
                reasons.append("a reading is infinite")
            batch = without_blanks(batch)
        refusals += [Refusal(each.unit, reason, b"") for reason in reasons]
        if batch.values.size:
            kept.append(each._replace(batch=batch))
    return kept, refusals


def only(batch: Batch, signals: Sequence[str] | None) -> Batch:
    """Those of `signals` that the batch has, in that order. None means all, by name."""
    wanted = sorted(batch.names) if signals is None else dict.fromkeys(signals)
    names = tuple(name for name in wanted if name in batch.names)
    if names == batch.names:
        return batch
    return Batch(batch.time_ms, names, batch.values[[batch.names.index(name) for name in names]])


def without_blanks(batch: Batch) -> Batch:
    """Leaves out the rows and the signals that hold no reading."""
    present = ~np.isnan(batch.values)
    signals, rows = present.any(axis=1), present.any(axis=0)
    if signals.all() and rows.all():
        return batch
    names = tuple(batch.names[row] for row in np.flatnonzero(signals))
    return Batch(batch.time_ms[rows], names, batch.values[np.ix_(signals, rows)])


def downsample(batch: Batch, step_ms: int) -> dict[str, Series]:
    if not len(batch):
        return {}
    times, starts = _runs(batch.time_ms // step_ms * step_ms)
    result = {}
    for name, values in batch.columns.items():
        present = ~np.isnan(values)
        count = np.add.reduceat(present, starts, dtype=np.int64)
        if (held := count > 0).any():
            total = np.add.reduceat(np.where(present, values, 0), starts)[held]
            low, high = np.fmin.reduceat(values, starts)[held], np.fmax.reduceat(values, starts)[held]
            mean = np.clip(total / count[held], low, high)
            result[name] = Series(times[held], low, mean, high, count[held])
    return result


def join_series(periods: Iterable[dict[str, Series]]) -> dict[str, Series]:
    """The series of periods that share no sample. A bucket may span several of them."""
    by_name: dict[str, list[Series]] = {}
    for period in periods:
        for name, series in period.items():
            by_name.setdefault(name, []).append(series)
    return {name: _join(pieces) for name, pieces in by_name.items()}


def _join(pieces: list[Series]) -> Series:
    times = np.concatenate([piece.time_ms for piece in pieces])
    order = np.argsort(times, kind="stable")
    times, starts = _runs(times[order])
    low = np.minimum.reduceat(np.concatenate([piece.min for piece in pieces])[order], starts)
    high = np.maximum.reduceat(np.concatenate([piece.max for piece in pieces])[order], starts)
    total = np.add.reduceat(np.concatenate([piece.mean * piece.count for piece in pieces])[order], starts)
    count = np.add.reduceat(np.concatenate([piece.count for piece in pieces])[order], starts)
    return Series(times, low, np.clip(total / count, low, high), high, count)


def _runs(times: Times) -> tuple[Times, Times]:
    """The distinct values of a sorted column, and where each begins."""
    starts = np.concatenate([[0], np.flatnonzero(times[1:] != times[:-1]) + 1])
    return times[starts], starts
