"""Keeps the daily sums from which early warning learns."""

from sqlalchemy import Connection, select

from locowatch.diagnostics.trends.daily import BLOCK_MS, VERSION, DailySums
from locowatch.diagnostics.trends.indicators import shipped_indicators
from locowatch.model.batch import Batch
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.site import Site
from locowatch.store.ledger import upsert
from locowatch.store.tables.trends import trend_days


class TrendAnalysis:
    def __init__(self, site: Site, unit: Unit, state: bytes | None) -> None:
        self._unit = unit.id
        running_rpm = site.rulebook.limits(unit.profile)["running_min_rpm"]
        self._sums = DailySums(shipped_indicators(), running_rpm, state)

    def feed(self, batch: Batch) -> None:
        self._sums.feed(batch)

    def record(self, tx: Connection, span: Span) -> None:
        through_ms = self._sums.block * BLOCK_MS
        for day, sums in self._sums.changed.items():
            row = {"unit": self._unit, "day": day, "version": VERSION, "sums": sums, "through_ms": through_ms}
            if span.rework:
                this = (trend_days.c.unit == self._unit) & (trend_days.c.day == day)
                stored = tx.execute(select(trend_days.c.through_ms, trend_days.c.sums).where(this)).first()
                # Where limits changed during a day, its last period has the whole day's sums.
                if stored and (stored.through_ms > through_ms or tuple(stored) == (through_ms, sums)):
                    continue
            else:
                row["imported"] = span.quiet
            upsert(tx, trend_days, [row | {"waiting": True}])

    def dump(self) -> bytes:
        return self._sums.dump()


ANALYSIS = TrendAnalysis
