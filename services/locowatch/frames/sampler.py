"""Irregular readings to rows on a fixed grid, driven only by the times that it is given."""

from collections import Counter, deque
from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.model.errors import InputError
from locowatch.model.signals import Catalogue, builtin_catalogue
from locowatch.model.validation import validate

MAX_RATE_HZ = 100
# How long before its row a reading may have arrived. Outlasts the jitter of a signal sent once a second.
HOLD_MS = 1_500
REPEAT_CODES_MS = 3_000
MAX_WAITING_ROWS = 20_000


class _Row(NamedTuple):
    time_ms: int
    values: dict[str, float]
    reports: list[CodeReport]


@dataclass(slots=True)
class _CodeSource:
    newest: tuple[ActiveCode, ...] = ()
    in_period: dict[str, ActiveCode] = field(default_factory=dict)
    """Every code reported in the open period, so that a brief fault still shows."""
    spoke: bool = False
    written: tuple[ActiveCode, ...] | None = None
    written_ms: int = 0


class Sampler:
    """A `Sink`. The row at time T holds each signal's newest reading from before T + one period.

    It is not thread-safe: feed it and take from it under one lock.
    """

    def __init__(self, rate_hz: float = 1.0, catalogue: Catalogue | None = None) -> None:
        if not 0 < rate_hz <= MAX_RATE_HZ:
            raise InputError(f"the sample rate must be above 0 and at most {MAX_RATE_HZ} Hz, not {rate_hz:g}")
        self.period_ms = round(1000 / rate_hz)
        self._catalogue = builtin_catalogue() if catalogue is None else catalogue
        self._readings: dict[str, tuple[int, float]] = {}
        self._sources: dict[str, _CodeSource] = {}
        self._rows: deque[_Row] = deque()
        self._rejected: Counter[str] = Counter()
        # The open period. With none open, both are the end of the last one.
        self._start_ms = self._stop_ms = self._input_ms = -(1 << 62)

    @property
    def waiting_rows(self) -> int:
        """Finished rows that have not been taken."""
        return len(self._rows)

    def reading(self, time_ms: int, name: str, value: float) -> None:
        if not self._start_ms <= time_ms < self._stop_ms:
            if time_ms < self._start_ms - HOLD_MS:
                self._rejected["time stepped backwards"] += 1
                return
            time_ms = self._enter(time_ms)
        self._input_ms = time_ms
        self._readings[name] = (time_ms, value)

    def codes(self, report: CodeReport) -> None:
        self._input_ms = self._enter(report.time_ms)
        source = self._sources.setdefault(report.source, _CodeSource())
        source.newest = report.codes
        source.in_period.update((each.code, each) for each in report.codes)
        source.spoke = True

    def reject(self, reason: str, count: int = 1) -> None:
        self._rejected[reason] += count

    def take(self, until_ms: int) -> Batch:
        """The rows whose periods ended by `until_ms`. Rejected counts wait for a batch that has rows."""
        if self._stop_ms <= until_ms:
            self._close()
        rows = []
        while self._rows and self._rows[0].time_ms + self.period_ms <= until_ms:
            rows.append(self._rows.popleft())
        return self._batch(rows) if rows else Batch.empty()

    def finish(self) -> Batch:
        """Everything that is left."""
        self._close()
        if any(source.newest != source.written for source in self._sources.values()):
            # A fault came and went in the last period; its end needs a row of its own.
            self._readings.clear()
            self._add_silent_row()
        rows = list(self._rows)
        self._rows.clear()
        return self._batch(rows)

    def _enter(self, time_ms: int) -> int:
        """Opens the period of this time. Late input joins the earliest period that is not finished."""
        time_ms = max(time_ms, self._start_ms)
        if time_ms >= self._stop_ms:
            self._close()
            start_ms = time_ms - time_ms % self.period_ms
            if start_ms > self._stop_ms and time_ms - self._input_ms < 1.5 * self.period_ms:
                # Jitter made a source that sends once a period step over one.
                self._add_silent_row()
            self._start_ms, self._stop_ms = start_ms, start_ms + self.period_ms
        return time_ms

    def _add_silent_row(self) -> None:
        self._stop_ms += self.period_ms
        self._close()

    def _close(self) -> None:
        if self._start_ms == self._stop_ms:
            return
        time_ms, self._start_ms = self._start_ms, self._stop_ms
        oldest_ms = time_ms - HOLD_MS
        values = {name: value for name, (read_ms, value) in self._readings.items() if read_ms >= oldest_ms}
        if len(self._rows) >= MAX_WAITING_ROWS:
            self._rows.popleft()
            self._rejected["rows dropped before they were taken"] += 1
        self._rows.append(_Row(time_ms, values, self._reports(time_ms)))

    def _reports(self, time_ms: int) -> list[CodeReport]:
        reports = []
        for name, source in self._sources.items():
            codes = source.newest
            if source.in_period.keys() - {each.code for each in codes}:
                codes = tuple(source.in_period.values())
            if codes != source.written or (source.spoke and time_ms - source.written_ms >= REPEAT_CODES_MS):
                reports.append(CodeReport(time_ms, name, codes))
                source.written, source.written_ms = codes, time_ms
            source.in_period.clear()
            source.spoke = False
        return reports

    def _batch(self, rows: list[_Row]) -> Batch:
        names = sorted({name for row in rows for name in row.values})
        raw = Batch.from_columns(
            [row.time_ms for row in rows],
            {name: [row.values.get(name, nan) for row in rows] for name in names},
            [report for row in rows for report in row.reports],
            self._rejected,
        )
        self._rejected.clear()
        return validate(raw, self._catalogue)
