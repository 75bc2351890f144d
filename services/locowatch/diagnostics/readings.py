"""Batches to a full table: a slow signal keeps its last reading for a while, a refused one is unknown."""

import base64
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import SENSOR_SOURCE, Batch, Values
from locowatch.model.signals import Catalogue

# Long enough for a signal that is read once a minute. Rows further apart than this have a gap between them.
HOLD_MS = 75_000

# A refusal is held like a reading, under this value.
_REFUSED = np.inf

_ZERO_OFFSET_SHARE, _MAX_ZERO_OFFSET = 0.02, 25
_OVERTRAVEL_PCT = 5

Notes = dict[str, str]


class SignalTable:
    """The order of the signals in `Rows`. Hashed by identity, so that it can key a cache."""

    def __init__(self, names: tuple[str, ...], catalogue: Catalogue) -> None:
        self.names = names
        self._catalogue = catalogue
        self.row_of = {name: row for row, name in enumerate(names)}

    def stand_in(self, name: str, note: str) -> float:
        """What a refused reading counts as. A sound sensor at zero or at full travel may read just beyond."""
        try:
            signal, reading = self._catalogue[name], float(note)
        except (KeyError, ValueError):
            return _REFUSED
        if signal.min == 0 and -min(signal.max * _ZERO_OFFSET_SHARE, _MAX_ZERO_OFFSET) <= reading < 0:
            return 0
        if signal.unit == "%" and signal.max < reading <= signal.max + _OVERTRAVEL_PCT:
            return signal.max
        return _REFUSED


@dataclass(slots=True)
class Rows:
    time_ms: Values
    """As floats, which are exact here and can be NaN in arithmetic."""
    interval_ms: Values
    """Since the row before."""
    after_gap: NDArray[np.bool_]
    values: Values
    """One row per signal of the table."""
    refused: NDArray[np.bool_]
    read_ms: Values | None
    """When each value or refusal was read, NaN without one. None if each was read in its own row."""
    notes: list[tuple[float, Notes]]
    """What validation said of the refused signals, from each time on."""
    start_ms: float = field(init=False)
    end_ms: float = field(init=False)
    unbroken: bool = field(init=False)
    """Whether no gap lies before or among these rows."""

    def __post_init__(self) -> None:
        self.start_ms, self.end_ms = self.time_ms.item(0), self.time_ms.item(-1)
        self.unbroken = 1 not in self.after_gap.tobytes()

    def oldest_ms(self, signal_rows: NDArray[np.intp]) -> Values:
        """For each row, the time of the oldest reading of these signals that is still in use."""
        if self.read_ms is None or not len(signal_rows):
            return self.time_ms
        return np.fmin(np.fmin.reduce(self.read_ms[signal_rows]), self.time_ms)

    def note(self, signal: str, column: int) -> str | None:
        index = bisect_right(self.notes, self.time_ms[column], key=lambda entry: entry[0])
        return self.notes[index - 1][1].get(signal)


class Readings:
    """One unit's last readings."""

    def __init__(self, table: SignalTable, state: dict[str, Any] | None) -> None:
        self._table = table
        self._values = np.full(len(table.names), np.nan)
        self._read_ms = self._values.copy()
        self._notes: Notes = {}
        self.last_ms: int | None = None
        if state:
            self.last_ms, self._notes = state["last_ms"], state["refused"]
            sources, targets = _saved_placement(table, state["held"])
            self._values[targets] = np.frombuffer(base64.b64decode(state["values"]), "<f8")[sources]
            self._read_ms[targets] = self.last_ms or 0
            for name, age_ms in state["ages_ms"].items():
                if (row := table.row_of.get(name)) is not None:
                    self._read_ms[row] -= age_ms

    def dump(self) -> dict[str, Any]:
        held = self._values == self._values
        ages_ms = (self.last_ms or 0) - self._read_ms
        return {
            "last_ms": self.last_ms,
            "refused": self._notes,
            "held": _listed(self._table, held.tobytes()),
            "values": base64.b64encode(self._values[held].astype("<f8").tobytes()).decode(),
            "ages_ms": {self._table.names[row]: int(ages_ms[row]) for row in (ages_ms > 0).nonzero()[0]},
        }

    def advance(self, batch: Batch) -> Rows:
        """The batch must have rows, all newer than `last_ms`."""
        time_ms = batch.time_ms.astype(np.float64)
        interval_ms = np.empty(len(batch))
        interval_ms[0] = np.inf if self.last_ms is None else batch.start_ms - self.last_ms
        interval_ms[1:] = time_ms[1:] - time_ms[:-1]

        sources, targets = _placement(self._table, batch.names)
        values = np.full((len(self._table.names), len(batch)), np.nan)
        values[targets] = batch.values[sources]
        notes = self._mark_refusals(batch, values)
        read_ms = self._hold(time_ms, values)

        self.last_ms = batch.end_ms
        self._values = values[:, -1].copy()
        last_read_ms = time_ms[-1] if read_ms is None else read_ms[:, -1]
        self._read_ms = np.where(np.isnan(self._values), np.nan, last_read_ms)
        refused = values == _REFUSED
        values[refused] = np.nan
        return Rows(time_ms, interval_ms, interval_ms > HOLD_MS, values, refused, read_ms, notes)

    def _mark_refusals(self, batch: Batch, values: Values) -> list[tuple[float, Notes]]:
        timeline: list[tuple[float, Notes]] = [(batch.start_ms, self._notes)]
        for report in batch.reports:
            if report.source == SENSOR_SOURCE:
                # A spell keeps its first note: how often a report is repeated depends on the batching.
                notes = {
                    each.code: self._notes.get(each.code, each.note)
                    for each in report.codes
                    if each.code in self._table.row_of
                }
                if notes != self._notes:
                    self._notes = notes
                    timeline.append((report.time_ms, notes))
        if len(timeline) > 1 or self._notes:
            starts = np.searchsorted(batch.time_ms, [time_ms for time_ms, _ in timeline]).tolist()
            for (_, notes), start, stop in zip(timeline, starts, [*starts[1:], len(batch)], strict=True):
                for name, note in notes.items():
                    stretch = values[self._table.row_of[name], start:stop]
                    stretch[np.isnan(stretch)] = self._table.stand_in(name, note)
        return timeline

    def _hold(self, time_ms: Values, values: Values) -> Values | None:
        absent = np.isnan(values)
        unheard = np.isnan(self._values)
        # Mostly each signal is in every row or in none, as it was before.
        if 1 not in (absent != unheard[:, None]).tobytes():
            return None
        sparse = np.flatnonzero(absent.any(axis=1) & ~(absent.all(axis=1) & unheard))
        if not len(sparse):
            return None
        # For each cell, the column of the last reading; -1 stands for the one before this batch.
        last = np.maximum.accumulate(np.where(absent[sparse], -1, np.arange(len(time_ms))), axis=1)
        held = np.where(last < 0, self._values[sparse, None], values[sparse[:, None], last])
        held_ms = np.where(last < 0, self._read_ms[sparse, None], time_ms[last])
        expired = time_ms - held_ms > HOLD_MS
        held[expired] = held_ms[expired] = np.nan
        read_ms = np.where(absent, np.nan, time_ms)
        values[sparse], read_ms[sparse] = held, held_ms
        return read_ms


@lru_cache(maxsize=1024)
def _listed(table: SignalTable, chosen: bytes) -> str:
    return " ".join(compress(table.names, chosen))


@lru_cache(maxsize=1024)
def _saved_placement(table: SignalTable, listed: str) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    return _placement(table, tuple(listed.split()))


@lru_cache(maxsize=1024)
def _placement(table: SignalTable, names: tuple[str, ...]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    pairs = [(source, table.row_of[name]) for source, name in enumerate(names) if name in table.row_of]
    sources, targets = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return sources, targets
