"""Runs the fuel meter, and keeps its totals, events and alarms in the ledger."""

from dataclasses import asdict
from functools import cache
from typing import Any

from sqlalchemy import Connection, Insert, bindparam, delete, func, select

from locowatch.fuel.meter import HourTotals, Meter, MeterSetup
from locowatch.model.batch import Batch
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS
from locowatch.site import Site
from locowatch.store.ledger import dialect_insert, upsert
from locowatch.store.lifecycle.folding import FUEL
from locowatch.store.spells import record_spells
from locowatch.store.tables.fuel import TOTALS, fuel_days, fuel_events, fuel_hours


def _of_day(table: Any) -> Any:
    # The times only narrow the search to a part of the primary key.
    near = table.c.hour_ms.between(bindparam("from_ms"), bindparam("to_ms"))
    return (table.c.unit == bindparam("owner")) & (table.c.day == bindparam("date")) & near


def _edge(name: str, last: bool) -> Any:
    hours = fuel_hours.alias()
    known = select(hours.c[name]).where(_of_day(hours), hours.c[name].is_not(None))
    return known.order_by(hours.c.hour_ms.desc() if last else hours.c.hour_ms).limit(1).scalar_subquery()


_DROP_DAY = delete(fuel_days).where(
    fuel_days.c.unit == bindparam("owner"), fuel_days.c.day == bindparam("date")
)
_FIGURES = (*TOTALS, "opening_ml", "closing_ml", "hour_meter_ms")
_DAY_SUMS = (
    select(
        fuel_hours.c.unit,
        fuel_hours.c.day,
        *(func.sum(fuel_hours.c[name]) for name in TOTALS),
        _edge("opening_ml", last=False),
        _edge("closing_ml", last=True),
        _edge("hour_meter_ms", last=True),
    )
    .where(_of_day(fuel_hours))
    .group_by(fuel_hours.c.unit, fuel_hours.c.day)
)


@cache
def _sum_day(dialect: str) -> Insert:
    new = dialect_insert(dialect, fuel_days).from_select(["unit", "day", *_FIGURES], _DAY_SUMS)
    changes = {name: new.excluded[name] for name in _FIGURES}
    return new.on_conflict_do_update(index_elements=["unit", "day"], set_=changes)


class FuelAnalysis:
    def __init__(self, site: Site, unit: Unit, state: bytes | None) -> None:
        self._site, self._unit = site, unit
        self._meter = Meter(MeterSetup(unit.profile, site.config.fuel.tank(unit), unit.depot.zone), state)

    def feed(self, batch: Batch) -> None:
        self._meter.feed(batch)

    def record(self, tx: Connection, span: Span) -> None:
        meter, unit = self._meter, self._unit.id
        hours = meter.hours(everything=span.rework)
        days = {hour.day: hour.hour_ms for hour in hours}
        if span.rework:
            days |= self._withdraw(tx, span)
            hours = self._not_decided_later(tx, span, hours)
        stamp = {"unit": unit, "decided_ms": span.stop_ms - 1}
        rows = [{"hour_ms": hour.hour_ms, "day": hour.day, **stamp, **hour.figures} for hour in hours]
        upsert(tx, fuel_hours, rows)
        upsert(tx, fuel_events, [asdict(event) | stamp for event in meter.events])
        for day, hour_ms in days.items():
            key = {"owner": unit, "date": day}
            if span.rework:
                # It may have no hours left.
                tx.execute(_DROP_DAY, key)
            near = {"from_ms": hour_ms - 2 * DAY_MS, "to_ms": hour_ms + 2 * DAY_MS}
            tx.execute(_sum_day(tx.dialect.name), key | near)
        record_spells(tx, self._site, self._unit, FUEL, span, meter.alarms, meter.active_alarms)

    def dump(self) -> bytes:
        return self._meter.dump()

    def _withdraw(self, tx: Connection, span: Span) -> dict[str, int]:
        """Deletes what the span had decided, and gives the days that it touched."""
        events, hours = (
            (table.c.unit == self._unit.id) & table.c.decided_ms.between(span.start_ms, span.stop_ms - 1)
            for table in (fuel_events, fuel_hours)
        )
        days = {
            row.day: row.hour_ms
            for row in tx.execute(select(fuel_hours.c.day, fuel_hours.c.hour_ms).where(hours))
        }
        tx.execute(delete(fuel_events).where(events))
        tx.execute(delete(fuel_hours).where(hours))
        return days

    def _not_decided_later(self, tx: Connection, span: Span, hours: list[HourTotals]) -> list[HourTotals]:
        """What a later day made of an hour that is still open stands, unless that day is reworked too."""
        later = select(fuel_hours.c.hour_ms).where(
            fuel_hours.c.unit == self._unit.id,
            fuel_hours.c.hour_ms.in_([hour.hour_ms for hour in hours if not hour.final]),
            fuel_hours.c.decided_ms >= span.stop_ms,
        )
        standing = set(tx.scalars(later))
        return [hour for hour in hours if hour.hour_ms not in standing]


ANALYSIS = FuelAnalysis
