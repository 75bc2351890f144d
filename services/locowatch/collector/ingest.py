"""Takes one unit's samples into the ledger: new ones are analysed now, late ones make their period stale."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from locowatch.collector.analyses.suite import NO_STATE, Suite
from locowatch.collector.unit_summary import UnitSummary
from locowatch.model.batch import Batch, merge
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.model.validation import drop_out_of_range
from locowatch.site import Site
from locowatch.store.annotations import LastReports, store_annotations
from locowatch.store.gaps import record_gap
from locowatch.store.ledger import upsert
from locowatch.store.periods import mark_stale, open_period
from locowatch.store.schema import gaps, pending, periods, progress
from locowatch.wire.body import Body, encode_pieces
from locowatch.wire.runs import Run

# Samples dated further ahead wait for their time: after one from 2099, all true ones would be late.
MAX_AHEAD_MS = HOUR_MS
_AHEAD = "dated in the future, so not analysed until then"
EXPIRED = "rows older than the retention, which history does not keep"

_PROGRESS = select(progress).where(progress.c.unit == bindparam("unit"))
_COUNT = (
    update(periods)
    .where(periods.c.unit == bindparam("owner"), periods.c.start_ms == bindparam("period_ms"))
    .values(samples=periods.c.samples + bindparam("added"))
)
_OVERTAKEN = select(gaps.c.start_ms, gaps.c.end_ms).where(
    gaps.c.unit == bindparam("unit"),
    gaps.c.end_ms > bindparam("after_ms"),
    gaps.c.start_ms <= bindparam("through_ms"),
    gaps.c.reason == _AHEAD,
)


class Ingest:
    """Lives for one unit's turn in one transaction."""

    def __init__(self, tx: Connection, site: Site, unit: Unit, summary: UnitSummary, now_ms: int) -> None:
        self._tx, self._site, self._unit, self._summary, self._now_ms = tx, site, unit, summary, now_ms
        self._retained_from = site.retained_from(now_ms)
        stored = tx.execute(_PROGRESS, {"unit": unit.id}).first()
        self._through_ms: int = stored.through_ms if stored else -1
        self._period_ms: int = stored.period_ms if stored else -1
        self._regime: str = stored.regime if stored else ""
        self._state: bytes = stored.state if stored else NO_STATE
        self._reports: LastReports = stored.reports if stored else {}
        self.decoded: dict[bytes, Batch] = {}
        """What it has put in the ledger, by the bytes that stand there."""

    def add(self, runs: Sequence[Run], quiet: bool = False) -> int:
        """Gives the number of samples taken."""
        fresh: list[Batch] = []
        late: list[Batch] = []
        waiting: list[dict[str, Any]] = []
        newest_ms, ahead_ms = self._through_ms, self._now_ms + MAX_AHEAD_MS
        for run in self._checked(_apart_if_unordered(runs, newest_ms, ahead_ms)):
            batch = run.body.batch
            # Late rows may well be stored already, and would be counted twice.
            if not len(batch) or batch.start_ms > newest_ms:
                self._summary.add_rejected(batch.rejected)
            if not len(batch):
                continue
            in_order = newest_ms < batch.start_ms and batch.end_ms < ahead_ms
            waiting.append(self._pending_row(run, in_order))
            if batch.start_ms < self._retained_from:
                self._summary.add_rejected({EXPIRED: len(batch.between(0, self._retained_from))})
            if not in_order:
                late.append(batch.between(0, newest_ms + 1))
                self._set_aside(batch.between(ahead_ms, batch.end_ms + 1))
                batch = batch.between(newest_ms + 1, ahead_ms)
            if len(batch):
                fresh.append(batch)
                newest_ms = batch.end_ms
        if waiting:
            self._tx.execute(insert(pending), waiting)
        if fresh:
            self._analyse(merge(fresh), quiet)
        for batch in filter(len, late):
            self._take_late(batch)
        return sum(row["samples"] for row in waiting)

    def _checked(self, runs: Iterable[Run]) -> Iterator[Run]:
        for run in runs:
            batch = drop_out_of_range(run.body.batch, self._site.fleet.catalogue)
            if run.body.clock_unsure:
                self._flag_clock(batch, "the agent could not confirm its clock")
            if batch is run.body.batch:
                yield run
            else:
                yield Run(Body(replace(Batch.empty(), rejected=batch.rejected)), [])
                for piece, encoded in encode_pieces(Body(replace(batch, rejected={}))):
                    yield Run(Body(piece), [encoded])

    def _pending_row(self, run: Run, in_order: bool) -> dict[str, Any]:
        batch, packed = run.body.batch, run.pack()
        self.decoded[packed] = batch
        return {
            "unit": self._unit.id,
            "start_ms": batch.start_ms,
            "end_ms": batch.end_ms,
            "samples": batch.sample_count,
            "late": not in_order,
            "received_ms": self._now_ms,
            "bodies": packed,
        }

    def _analyse(self, fresh: Batch, quiet: bool) -> None:
        tx, unit, before_ms = self._tx, self._unit, self._through_ms
        self._summary.add_readings(fresh.latest())
        store_annotations(tx, unit.id, fresh, before_ms, self._reports)
        regime = self._site.regime(unit)
        for part in fresh.by_day():
            day_ms = part.start_ms - part.start_ms % DAY_MS
            if day_ms > self._through_ms or regime != self._regime:
                self._period_ms, self._regime = max(day_ms, self._through_ms + 1), regime
                open_period(tx, self._site, unit, self._period_ms, self._state)
            suite = Suite(self._site, unit, self._state)
            suite.feed(part)
            self._state = suite.finish(tx, Span(part.start_ms, part.end_ms + 1, self._now_ms, quiet=quiet))
            self._through_ms = part.end_ms
            tx.execute(_COUNT, {"owner": unit.id, "period_ms": self._period_ms, "added": part.sample_count})
        place = {"through_ms": self._through_ms, "period_ms": self._period_ms, "regime": self._regime}
        upsert(tx, progress, [{"unit": unit.id, "state": self._state, "reports": self._reports, **place}])
        self._take_up_overtaken(before_ms)

    def _take_late(self, late: Batch) -> None:
        self._summary.add_readings(late.latest())
        # Working out a day whose other samples have expired would wipe the results that they gave.
        for part in late.between(self._retained_from, late.end_ms + 1).by_day():
            store_annotations(self._tx, self._unit.id, part, 0, {})
            mark_stale(self._tx, self._site, self._unit, part.start_ms, part.end_ms, self._now_ms)

    def _set_aside(self, ahead: Batch) -> None:
        if len(ahead):
            store_annotations(self._tx, self._unit.id, ahead, 0, {})
            self._flag_clock(ahead, _AHEAD)

    def _take_up_overtaken(self, before_ms: int) -> None:
        """Samples that were set aside are late ones now, if it was the depot's clock that was behind."""
        passed = {"unit": self._unit.id, "after_ms": before_ms, "through_ms": self._through_ms}
        for start_ms, end_ms in self._tx.execute(_OVERTAKEN, passed).all():
            first_ms, last_ms = (
                max(start_ms, before_ms + 1, self._retained_from),
                min(end_ms, self._through_ms),
            )
            while first_ms <= last_ms:
                midnight = first_ms - first_ms % DAY_MS + DAY_MS
                mark_stale(
                    self._tx, self._site, self._unit, first_ms, min(last_ms, midnight - 1), self._now_ms
                )
                first_ms = midnight

    def _flag_clock(self, batch: Batch, reason: str) -> None:
        if len(batch):
            record_gap(self._tx, self._unit.id, "clock", batch.start_ms, batch.end_ms, len(batch), reason)


def _apart_if_unordered(runs: Sequence[Run], after_ms: int, before_ms: int) -> Sequence[Run]:
    """Late or early batches are judged one by one, so that it makes no difference which came together."""
    batches = [run.body.batch for run in runs if len(run.body.batch)]
    times = [after_ms, *(time_ms for each in batches for time_ms in (each.start_ms, each.end_ms)), before_ms]
    if all(end_ms < start_ms for end_ms, start_ms in zip(times[::2], times[1::2], strict=True)):
        return runs
    return [single for run in runs for single in run.singly()]
