"""Merges the live sources into one stream of rows, and hands it on in batches."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from locowatch.edge.batcher import Batcher
from locowatch.edge.clock import Stamp, SteadyClock
from locowatch.frames.sampler import Sampler
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport
from locowatch.model.signals import Catalogue
from locowatch.model.validation import SENSOR_ERROR
from locowatch.wire.body import Body

log = logging.getLogger(__name__)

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
        self.inputs = 0

    def __enter__(self) -> int:
        self._merged.lock.acquire()
        self.inputs += 1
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
        merged.sampler.reading(time_ms, name, value)

    def codes(self, report: CodeReport) -> None:
        if report.source == CONTROL_SOURCE:
            # One source's all-clear says nothing of the codes that another has.
            by_rank = self._merged.control_codes
            by_rank[self._rank] = report.codes
            joined = {each.code: each for codes in by_rank.values() for each in codes}
            report = report._replace(codes=tuple(joined.values()))
        self._merged.sampler.codes(report)

    def reject(self, reason: str, count: int = 1) -> None:
        self._merged.sampler.reject(reason, count)


class Recorder:
    """One thread calls `tick` and `finish`; the inlets may be used from any."""

    def __init__(
        self,
        rate_hz: float,
        batch_seconds: float,
        catalogue: Catalogue,
        clock: SteadyClock,
        on_rows: Callable[[Batch], None],
        on_batch: Callable[[Body, Stamp], None],
    ) -> None:
        self._new_sampler = partial(Sampler, rate_hz, catalogue)
        self._merged = _Merged(self._new_sampler(), clock)
        self._batcher = Batcher(batch_seconds)
        self._clock = clock
        self._on_rows = on_rows
        self._on_batch = on_batch
        self._period_ms = self._merged.sampler.period_ms
        self._steps_back = 0
        self._used_until_ms = -1
        self._overlaps = False

    def inlet(self, rank: int) -> Inlet:
        """Of two inlets that give a signal, the one of lower rank is used."""
        return Inlet(self._merged, rank)

    def seconds_to_tick(self) -> float:
        tick_ms = max(_SHORTEST_TICK_MS, min(self._period_ms, _LONGEST_TICK_MS))
        return (tick_ms - self._clock.now() % tick_ms + 2) / 1000

    def tick(self) -> None:
        merged = self._merged
        with merged.lock:
            stamp = self._clock.stamp
            step_ms = self._clock.follow()
            now_ms = self._clock.now()
            if step_ms:
                rows, merged.sampler = merged.sampler.finish(), self._new_sampler()
            else:
                rows = merged.sampler.take(now_ms)
        self._add(rows)
        if step_ms or self._batcher.due(now_ms):
            self._close(now_ms, stamp)
        if step_ms:
            log.warning("The system clock stepped by %+.0f s; sampling goes on from there", step_ms / 1000)
        if step_ms < 0:
            self._steps_back += 1
            self._used_until_ms = max(self._used_until_ms, now_ms - step_ms + self._period_ms)

    def finish(self) -> None:
        with self._merged.lock:
            rows = self._merged.sampler.finish()
        self._add(rows)
        self._close(self._clock.now(), self._clock.stamp)

    def _add(self, rows: Batch) -> None:
        if not len(rows):
            return
        if rows.start_ms <= self._used_until_ms:
            # These times have been given before, and the depot keeps one sample for each: move off them.
            self._overlaps = True
            rows = _shifted(rows, 1 + (self._steps_back - 1) % (self._period_ms - 1))
        self._on_rows(rows)
        self._batcher.add(rows)

    def _close(self, now_ms: int, stamp: Stamp) -> None:
        if len(batch := self._batcher.close(now_ms)):
            self._on_batch(Body(batch, clock_unsure=self._overlaps), stamp)
        self._overlaps = False


def _shifted(rows: Batch, shift_ms: int) -> Batch:
    reports = tuple(report._replace(time_ms=report.time_ms + shift_ms) for report in rows.reports)
    return replace(rows, time_ms=rows.time_ms + shift_ms, reports=reports)
