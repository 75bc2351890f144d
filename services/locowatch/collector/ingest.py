"""Takes one unit's samples into the ledger: new ones are analysed now, and late ones mark their day stale."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, func, insert, select, update

from locowatch.collector.analyses.suite import NO_STATE, Suite
from locowatch.collector.sequencing import Received
from locowatch.collector.unit_summary import UnitSummary
from locowatch.model.batch import Batch, merge
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.model.validation import drop_out_of_range
from locowatch.site import Site
from locowatch.store.code_reports import LastReports, store_reports
from locowatch.store.gaps import record_gap
from locowatch.store.ledger import upsert
from locowatch.store.schema import days, pending, progress
from locowatch.wire.body import Body, encode_pieces

# Samples dated further ahead are stored but not analysed: after one from 2099, all true ones would be late.
MAX_AHEAD_MS = HOUR_MS

_PROGRESS = select(progress).where(progress.c.unit == bindparam("unit"))


class Ingest:
    """Lives for one unit's turn in one transaction."""

    def __init__(self, tx: Connection, site: Site, unit: Unit, summary: UnitSummary, now_ms: int) -> None:
        self._tx, self._site, self._unit, self._summary, self._now_ms = tx, site, unit, summary, now_ms
        stored = tx.execute(_PROGRESS, {"unit": unit.id}).first()
        self._through_ms: int = stored.through_ms if stored else -1
        self._state: bytes = stored.state if stored else NO_STATE
        self._reports: LastReports = stored.reports if stored else {}

    def add(self, arrivals: Iterable[Received], quiet: bool = False) -> int:
        """Gives the number of samples taken."""
        fresh: list[Batch] = []
        late: list[Batch] = []
        waiting: list[dict[str, Any]] = []
        newest_ms, ahead_ms = self._through_ms, self._now_ms + MAX_AHEAD_MS
        for batch, encoded in self._checked(arrivals):
            in_order = newest_ms < batch.start_ms and batch.end_ms < ahead_ms
            waiting.append(
                {
                    "unit": self._unit.id,
                    "start_ms": batch.start_ms,
                    "end_ms": batch.end_ms,
                    "samples": batch.sample_count,
                    "late": not in_order,
                    "received_ms": self._now_ms,
                    "body": encoded,
                }
            )
            if not in_order:
                late.append(batch.between(0, newest_ms + 1))
                self._flag_clock(
                    batch.between(ahead_ms, batch.end_ms + 1), "dated in the future; not analysed"
                )
                batch = batch.between(newest_ms + 1, ahead_ms)
            if len(batch):
                fresh.append(batch)
                newest_ms = batch.end_ms
        if waiting:
            self._tx.execute(insert(pending), waiting)
        if fresh:
            self._analyse(merge(fresh), quiet)
        for batch in filter(len, late):
            self._mark_stale(batch)
        return sum(row["samples"] for row in waiting)

    def _checked(self, arrivals: Iterable[Received]) -> Iterator[tuple[Batch, bytes]]:
        for body, encoded in arrivals:
            batch = drop_out_of_range(body.batch, self._site.fleet.catalogue)
            self._summary.add_rejected(batch.rejected)
            if body.clock_unsure:
                self._flag_clock(batch, "the agent could not confirm its clock")
            if batch is not body.batch:
                yield from encode_pieces(Body(replace(batch, rejected={})))
            elif len(batch):
                yield batch, encoded

    def _analyse(self, fresh: Batch, quiet: bool) -> None:
        self._summary.add_readings(fresh.latest())
        store_reports(self._tx, self._unit.id, fresh.reports, self._reports)
        for day_ms in _days_of(fresh):
            if day_ms > self._through_ms:
                self._tx.execute(
                    insert(days).values(unit=self._unit.id, day_ms=day_ms, state=self._state, revision=0)
                )
            part = fresh.between(day_ms, day_ms + DAY_MS)
            suite = Suite(self._site, self._unit, self._state)
            suite.feed(part)
            self._state = suite.finish(
                self._tx, Span(part.start_ms, part.end_ms + 1, self._now_ms, quiet=quiet)
            )
            self._through_ms = part.end_ms
        row = {
            "unit": self._unit.id,
            "through_ms": self._through_ms,
            "state": self._state,
            "reports": self._reports,
        }
        upsert(self._tx, progress, [row])

    def _mark_stale(self, late: Batch) -> None:
        self._summary.add_readings(late.latest())
        # Working out a day whose other samples have expired would wipe the results that they gave.
        kept = late.between(self._site.retained_from(self._now_ms), late.end_ms + 1)
        if len(kept) < len(late):
            self._summary.add_rejected({"late rows older than the retention": len(late) - len(kept)})
        store_reports(self._tx, self._unit.id, kept.reports, {})
        own = days.c.unit == self._unit.id
        for day_ms in _days_of(kept):
            stale = {
                "stale_ms": func.coalesce(days.c.stale_ms, self._now_ms),
                "revision": days.c.revision + 1,
            }
            if self._tx.execute(update(days).where(own, days.c.day_ms == day_ms).values(stale)).rowcount:
                continue
            # Nothing happened between the start of a day without samples and that of the next day with some.
            following = (
                select(days.c.state).where(own, days.c.day_ms > day_ms).order_by(days.c.day_ms).limit(1)
            )
            state = self._tx.scalar(following) or NO_STATE
            self._tx.execute(
                insert(days).values(
                    unit=self._unit.id, day_ms=day_ms, state=state, stale_ms=self._now_ms, revision=0
                )
            )

    def _flag_clock(self, batch: Batch, reason: str) -> None:
        if len(batch):
            record_gap(self._tx, self._unit.id, "clock", batch.start_ms, batch.end_ms, len(batch), reason)


def _days_of(batch: Batch) -> list[int]:
    return [day * DAY_MS for day in np.unique(batch.time_ms // DAY_MS).tolist()]
