"""Keeps the daily sums from which a unit's effort and load profile are measured."""

from sqlalchemy import Connection, delete, select

from locowatch.model.batch import Batch
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.site import Site
from locowatch.store.ledger import upsert
from locowatch.store.tables.traction import traction_days
from locowatch.traction.daily import VERSION, DailyTraction


class TractionAnalysis:
    def __init__(self, site: Site, unit: Unit, state: bytes | None) -> None:
        self._unit = unit.id
        self._sums = DailyTraction(unit.profile, state)

    def feed(self, batch: Batch) -> None:
        self._sums.feed(batch)

    def record(self, tx: Connection, span: Span) -> None:
        for day, through_ms in self._sums.changed.values():
            if span.rework:
                this = (traction_days.c.unit == self._unit) & (traction_days.c.day == day.number)
                # Where limits changed during a day, its last period has the whole day's sums.
                if (tx.scalar(select(traction_days.c.through_ms).where(this)) or 0) > through_ms:
                    continue
                tx.execute(delete(traction_days).where(this))
            if day.load:
                key = {"unit": self._unit, "day": day.number}
                sums = {"version": VERSION, "load": day.load, "full_throttle": day.full}
                upsert(tx, traction_days, [key | sums | {"through_ms": through_ms}])

    def dump(self) -> bytes:
        return self._sums.dump()


ANALYSIS = TractionAnalysis
