"""What a recording holds, counted over every frame and not over sampled rows."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from locowatch.frames.formats import NMEA, TABLE
from locowatch.frames.j1939.decoder import Origin
from locowatch.frames.recording import Recording
from locowatch.model.batch import SENSOR_SOURCE, ActiveCode, Batch, CodeReport
from locowatch.model.signals import Catalogue
from locowatch.model.validation import SENSOR_ERROR


@dataclass(slots=True)
class SignalSummary:
    first: float
    last: float
    min: float
    max: float
    count: int = 0
    origin: Origin | None = None


@dataclass(slots=True)
class CodeSummary:
    code: ActiveCode
    """As it was last reported."""
    first_ms: int
    last_ms: int
    active: bool = True
    """Whether its source still listed it in its last report."""


@dataclass(slots=True)
class Summary:
    format: str
    catalogue: Catalogue
    records: int = 0
    """Frames of a CAN log, sentences with a fix, or rows of a table."""
    start_ms: int = 0
    end_ms: int = 0
    signals: dict[str, SignalSummary] = field(default_factory=dict)
    codes: dict[str, dict[str, CodeSummary]] = field(default_factory=dict)
    """By source and code."""
    rejected: Counter[str] = field(default_factory=Counter)

    def implausible(self) -> list[str]:
        """The signals of a log that leave the catalogue's range. Sampling refuses those readings."""
        describe = self.catalogue.describe
        return [
            name
            for name, each in self.signals.items()
            if each.min < describe(name).min or each.max > describe(name).max
        ]


class _Tally:
    """A `Sink` that fills a summary."""

    def __init__(self, summary: Summary, start_ms: int | None) -> None:
        self._summary = summary
        self._start_ms, self._shift_ms = start_ms, 0
        self.origins: dict[str, Origin] = {}
        self.from_dbc: frozenset[str] = frozenset()

    def reading(self, time_ms: int, name: str, value: float) -> None:
        if value == SENSOR_ERROR:
            self.reject(f"{name}: sensor error")
            return
        origin = None if name in self.from_dbc else self.origins.get(name)
        signal = self._summary.signals.get(name)
        if signal is None or signal.origin != origin:
            # The decoder has found a better source, so what the last one sent no longer counts.
            signal = self._summary.signals[name] = SignalSummary(value, value, value, value, origin=origin)
        signal.count += 1
        signal.last, signal.min, signal.max = value, min(signal.min, value), max(signal.max, value)

    def codes(self, report: CodeReport) -> None:
        seen = self._summary.codes.setdefault(report.source, {})
        for known in seen.values():
            known.active = False
        for each in report.codes:
            first_ms = seen[each.code].first_ms if each.code in seen else report.time_ms
            seen[each.code] = CodeSummary(each, first_ms, report.time_ms)

    def reject(self, reason: str, count: int = 1) -> None:
        self._summary.rejected[reason] += count

    def record(self, time_ms: int) -> int:
        """Counts a log's frame or sentence, and gives its time, moved as `--start` asks."""
        if self._start_ms is not None and not self._summary.records:
            self._shift_ms = self._start_ms - time_ms
        time_ms += self._shift_ms
        self._count(1, time_ms, time_ms)
        return time_ms

    def _count(self, count: int, start_ms: int, end_ms: int) -> None:
        if not self._summary.records:
            self._summary.start_ms = start_ms
        self._summary.records += count
        self._summary.end_ms = end_ms

    def batch(self, batch: Batch) -> None:
        self._count(len(batch), batch.start_ms, batch.end_ms)
        self._summary.rejected.update(batch.rejected)
        for report in batch.reports:
            if report.source != SENSOR_SOURCE:
                self.codes(report)
        for name, column in batch.columns.items():
            if len(values := column[~np.isnan(column)]):
                first = float(values[0])
                signal = self._summary.signals.setdefault(name, SignalSummary(first, first, first, first))
                signal.count += len(values)
                signal.last = float(values[-1])
                signal.min, signal.max = (
                    float(values.min(initial=signal.min)),
                    float(values.max(initial=signal.max)),
                )


def summarise(recording: Recording) -> Summary:
    summary = Summary(recording.format, recording.catalogue)
    tally = _Tally(summary, recording.options.start_ms)
    if summary.format == TABLE:
        for batch in recording.batches():
            tally.batch(batch)
    elif summary.format == NMEA:
        for time_ms in recording.fixes(tally):
            tally.record(time_ms)
    else:
        decoder = recording.decoder(tally)
        tally.origins, tally.from_dbc = decoder.j1939.origins, decoder.from_dbc
        for time_ms, frame in recording.frames(tally.reject):
            decoder.feed(frame, tally.record(time_ms))
    return summary
