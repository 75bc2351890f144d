"""A unit's use, worked out afresh from the fuel totals, which late data may change."""

from collections.abc import Collection
from datetime import date, timedelta
from functools import lru_cache
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import Connection, Table, bindparam, func, select
from sqlalchemy.sql.elements import ColumnElement

from locowatch.maintenance.usage import Slots, Usage
from locowatch.model.fleet import Unit
from locowatch.model.times import HOUR_MS, midnight_ms, to_datetime
from locowatch.store.tables.fuel import fuel_days, fuel_hours


def _figures(table: Table) -> list[ColumnElement[int]]:
    totals = (table.c[name] for name in ("data_ms", "engine_ms", "distance_m", "burnt_ml"))
    return [*totals, func.coalesce(table.c.hour_meter_ms, 0)]


_DAYS = select(fuel_days.c.day, *_figures(fuel_days)).where(fuel_days.c.unit == bindparam("unit"))
_HOURS = select(fuel_hours.c.hour_ms, *_figures(fuel_hours)).where(
    fuel_hours.c.unit == bindparam("unit"),
    fuel_hours.c.hour_ms.between(bindparam("first"), bindparam("last")),
)


def read_usage(tx: Connection, unit: Unit, moments_ms: Collection[int], now_ms: int) -> Usage | None:
    """By days, and by hours on the days of the moments from which it will be counted. None without data."""
    zone = unit.depot.zone
    hours = {}
    for day in {str(to_datetime(moment, zone).date()) for moment in moments_ms}:
        start_ms, end_ms = _bounds_ms(day, zone)
        if found := tx.execute(_HOURS, {"unit": unit.id, "first": start_ms, "last": end_ms - 1}).all():
            hours[day] = [(hour, hour + HOUR_MS, *figures) for hour, *figures in found]
    rows = [row for found in hours.values() for row in found]
    days = tx.execute(_DAYS, {"unit": unit.id}).all()
    rows += [(*_bounds_ms(day, zone), *figures) for day, *figures in days if day not in hours]
    table = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, len(Slots._fields))
    table = table[table[:, 0] < now_ms]
    if not len(table):
        return None
    slots = Slots(*table[np.argsort(table[:, 0])].T)
    return Usage(slots._replace(end_ms=np.minimum(slots.end_ms, now_ms)))


@lru_cache(maxsize=32_768)
def _bounds_ms(day: str, zone: ZoneInfo) -> tuple[int, int]:
    first = date.fromisoformat(day)
    return midnight_ms(first, zone), midnight_ms(first + timedelta(days=1), zone)
