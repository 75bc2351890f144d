"""A batch: one time column and one numpy column per signal, from decoder to store."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locowatch.model.times import DAY_MS

Times = NDArray[np.int64]
Values = NDArray[np.float64]

# Who reports codes. A J1939 ECU is "j1939:ADDRESS", or "j1939:BUS:ADDRESS" beyond the first bus.
CONTROL_SOURCE = "control"
# Validation reports here, as codes, the names of the signals whose readings it had to refuse.
SENSOR_SOURCE = "sensors"


class ActiveCode(NamedTuple):
    code: str
    """Such as "846" or "SPN 110 FMI 0"."""
    occurrences: int | None = None
    lamp: str = ""
    """The gravest J1939 lamp that is lit: "red", "amber", "protect", "malfunction" or none."""
    note: str = ""
    """What else a fitter should see: the raw bytes of an ambiguous SPN, or a refused reading."""


class CodeReport(NamedTuple):
    """From this time on, exactly these codes of this source are active. It says nothing of other sources."""

    time_ms: int
    source: str
    codes: tuple[ActiveCode, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Batch:
    """Samples of one unit. Treat the arrays as read-only: slices share them."""

    time_ms: Times
    """Strictly increasing."""
    names: tuple[str, ...]
    values: Values
    """One row per name and one column per time. NaN is an absent reading."""
    reports: tuple[CodeReport, ...] = ()
    """In time order, each at a time in `time_ms`. Repeating an unchanged report is harmless."""
    rejected: Mapping[str, int] = field(default_factory=dict)
    """Readings and frames that were refused on the way here, by reason."""

    @classmethod
    def from_columns(
        cls,
        time_ms: ArrayLike,
        columns: Mapping[str, ArrayLike],
        reports: Sequence[CodeReport] = (),
        rejected: Mapping[str, int] | None = None,
    ) -> "Batch":
        """A single number stands for a constant column."""
        times = np.asarray(time_ms, dtype=np.int64)
        values = np.empty((len(columns), len(times)))
        for row, column in enumerate(columns.values()):
            values[row] = column
        return cls(times, tuple(columns), values, tuple(reports), dict(rejected or {}))

    @classmethod
    def empty(cls) -> "Batch":
        return cls.from_columns([], {})

    def __len__(self) -> int:
        return len(self.time_ms)

    @property
    def start_ms(self) -> int:
        return int(self.time_ms[0])

    @property
    def end_ms(self) -> int:
        """The time of the last row."""
        return int(self.time_ms[-1])

    @property
    def sample_count(self) -> int:
        return self.values.size - int(np.count_nonzero(np.isnan(self.values)))

    @property
    def columns(self) -> dict[str, Values]:
        return dict(zip(self.names, self.values, strict=True))

    @property
    def names_with_readings(self) -> list[str]:
        return [self.names[row] for row in np.flatnonzero(~np.isnan(self.values).all(axis=1))]

    def column(self, name: str) -> Values:
        """All NaN where the batch lacks the signal."""
        if name not in self.names:
            return np.full(len(self), np.nan)
        column: Values = self.values[self.names.index(name)]
        return column

    def latest(self) -> dict[str, tuple[int, float]]:
        """Each signal's last reading, as (time, value)."""
        if not len(self):
            return {}
        last = len(self) - 1 - np.isnan(self.values)[:, ::-1].argmin(axis=1)
        values = self.values[np.arange(len(self.names)), last].tolist()
        readings = zip(self.names, self.time_ms[last].tolist(), values, strict=True)
        return {name: (time_ms, value) for name, time_ms, value in readings if value == value}

    def rows(self, start: int, stop: int) -> "Batch":
        """The rejected counts go with the first row, so that the pieces add up to the whole."""
        times = self.time_ms[start:stop]
        if not len(times):
            return Batch(times, self.names, self.values[:, :0])
        first, last = int(times[0]), int(times[-1])
        reports = tuple(report for report in self.reports if first <= report.time_ms <= last)
        return Batch(
            times, self.names, self.values[:, start:stop], reports, self.rejected if start == 0 else {}
        )

    def between(self, start_ms: int, stop_ms: int) -> "Batch":
        """The rows from `start_ms` up to, but without, `stop_ms`."""
        start, stop = np.searchsorted(self.time_ms, [start_ms, stop_ms]).tolist()
        return self.rows(start, stop)

    def shifted(self, by_ms: int) -> "Batch":
        reports = tuple(report._replace(time_ms=report.time_ms + by_ms) for report in self.reports)
        return Batch(self.time_ms + by_ms, self.names, self.values, reports, self.rejected)

    def by_day(self) -> list["Batch"]:
        """The rows of each UTC day that has some."""
        if len(self) and self.start_ms // DAY_MS == self.end_ms // DAY_MS:
            return [self]
        days = np.unique(self.time_ms // DAY_MS).tolist()
        return [self.between(day * DAY_MS, (day + 1) * DAY_MS) for day in days]

    def pieces(self, max_rows: int) -> Iterator["Batch"]:
        for start in range(0, len(self), max_rows):
            yield self.rows(start, start + max_rows)


def merge(batches: Sequence[Batch]) -> Batch:
    """One batch in time order. Where two give a reading for the same time and signal, the later one wins."""
    if len(batches) == 1:
        return batches[0]
    if not batches:
        return Batch.empty()
    rejected: Counter[str] = Counter()
    for batch in batches:
        rejected.update(batch.rejected)
    by_key = {(report.time_ms, report.source): report for batch in batches for report in batch.reports}
    reports = tuple(sorted(by_key.values(), key=lambda report: report.time_ms))
    times = np.concatenate([batch.time_ms for batch in batches])
    names = batches[0].names
    if all(batch.names == names for batch in batches) and (times[1:] > times[:-1]).all():
        return Batch(times, names, np.hstack([batch.values for batch in batches]), reports, dict(rejected))

    times = np.unique(times)
    names = tuple(dict.fromkeys(name for batch in batches for name in batch.names))
    row_of = {name: row for row, name in enumerate(names)}
    values = np.full((len(names), len(times)), np.nan)
    for batch in batches:
        rows = np.array([row_of[name] for name in batch.names], dtype=np.intp)
        cells = np.ix_(rows, np.searchsorted(times, batch.time_ms))
        values[cells] = np.where(np.isnan(batch.values), values[cells], batch.values)
    return Batch(times, names, values, reports, dict(rejected))
