"""Merges the live sources into one stream of rows, and hands it on in batches."""

import threading
from collections.abc import Callable

from locowatch.edge.batcher import Batcher
from locowatch.edge.clock import SteadyClock
from locowatch.edge.spool import Stamp
from locowatch.frames.sampler import Sampler
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport
from locowatch.model.signals import Catalogue
from locowatch.model.validation import SENSOR_ERROR

_SHORTEST_TICK_MS = 200
_LONGEST_TICK_MS = 1_000


class _Merged:
    """What the inlets share."""

    def __init__(self, sampler: Sampler, clock: SteadyClock) -> None:
        self.lock = threading.Lock()
        self.sampler = sampler
        self.clock = clock
        self.rank_of_signal: dict[str, int] = {}
        self.control_codes: dict[int, tuple[ActiveCode, ...]] = {}


class Inlet:
    """One source's `Sink`. Write to it only inside `with inlet as time_ms:`, and never block there."""

    def __init__(self, merged: _Merged, rank: int) -> None:
        self._merged = merged
        self._rank = rank

    def __enter__(self) -> int:
        self._merged.lock.acquire()
        return self._merged.clock.now()

    def __exit__(self, *_: object) -> None:
        self._merged.lock.release()

    def reading(self, time_ms: int, name: str, value: float) -> None:
        # A signal never goes back to a later source: another device's counter would read as a jump.
        merged = self._merged
        chosen = merged.rank_of_signal.get(name)
        if chosen != self._rank:
            if chosen is not None and (chosen < self._rank or value == SENSOR_ERROR):
                return
            if value != SENSOR_ERROR:
                merged.rank_of_signal[name] = self._rank
        merged.sampler.reading(time_ms - merged.clock.stamp.offset_ms, name, value)

    def codes(self, report: CodeReport) -> None:
        if report.source == CONTROL_SOURCE:
            # One source's all-clear says nothing of the codes that another has.
            by_rank = self._merged.control_codes
            by_rank[self._rank] = report.codes
            joined = {each.code: each for codes in by_rank.values() for each in codes}
            report = report._replace(codes=tuple(joined.values()))
        self._merged.sampler.codes(
            report._replace(time_ms=report.time_ms - self._merged.clock.stamp.offset_ms)
        )

    def reject(self, reason: str, count: int = 1) -> None:
        self._merged.sampler.reject(reason, count)

    def true_time(self, time_ms: int, utc_ms: int) -> None:
        """A valid GPS fix says that it is `utc_ms` at the inlet's `time_ms`."""
        self._merged.clock.heard_gps(time_ms, utc_ms)


class Recorder:
    """Safe to use from any thread.

    Rows are gathered in steady time, so a correction of the clock cannot lose or repeat one.
    """

    def __init__(
        self,
        rate_hz: float,
        batch_seconds: float,
        catalogue: Catalogue,
        clock: SteadyClock,
        on_rows: Callable[[Batch, Stamp], bool],
        on_batch: Callable[[Batch, Stamp], None],
    ) -> None:
        """`on_rows` says whether they are urgent, which closes the batch."""
        self._merged = _Merged(Sampler(rate_hz, catalogue), clock)
        self._batcher = Batcher(batch_seconds)
        self._clock = clock
        self._on_rows = on_rows
        self._on_batch = on_batch
        self._ticking = threading.Lock()

    def inlet(self, rank: int) -> Inlet:
        """Of two inlets that give a signal, the one of lower rank is used."""
        return Inlet(self._merged, rank)

    def seconds_to_tick(self) -> float:
        tick_ms = max(_SHORTEST_TICK_MS, min(self._merged.sampler.period_ms, _LONGEST_TICK_MS))
        return (tick_ms - self._clock.steady() % tick_ms + 2) / 1000

    def tick(self) -> None:
        with self._ticking:
            self._tick()

    def finish(self) -> None:
        with self._ticking:
            self._tick()
            with self._merged.lock:
                rows = self._merged.sampler.finish()
            self._add(rows)
            self._close(self._clock.steady(), self._clock.stamp)

    def _tick(self) -> None:
        merged, before = self._merged, self._clock.stamp
        with merged.lock:
            self._clock.follow()
            now_ms = self._clock.steady()
            rows = merged.sampler.take(now_ms)
        if self._clock.stamp.stretch != before.stretch:
            self._close(now_ms, before)
        if self._add(rows) or self._batcher.due(now_ms):
            self._close(now_ms, self._clock.stamp)

    def _add(self, rows: Batch) -> bool:
        self._batcher.add(rows)
        stamp = self._clock.stamp
        return len(rows) > 0 and self._on_rows(rows.shifted(stamp.offset_ms), stamp)

    def _close(self, now_ms: int, stamp: Stamp) -> None:
        if len(batch := self._batcher.close(now_ms)):
            self._clock.note_rows(batch.start_ms, batch.end_ms, stamp)
            self._on_batch(batch.shifted(stamp.offset_ms), stamp)
