"""A unit's use, worked out afresh from the fuel totals, which late data may change."""

from collections.abc import Collection
from datetime import date
from functools import lru_cache
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import Connection, Table, bindparam, func, select

from locowatch.fuel.periods import Period
from locowatch.maintenance.usage import Slots, Usage
from locowatch.model.fleet import Unit
from locowatch.model.times import HOUR_MS, to_datetime
from locowatch.store.queries.columns import Integers, Listed, side_by_side
from locowatch.store.tables.fuel import fuel_days, fuel_hours


def _figures(table: Table) -> list[Listed]:
    totals = (table.c[name] for name in ("data_ms", "engine_ms", "distance_m", "burnt_ml"))
    return [*map(Listed, totals), Listed(func.coalesce(table.c.hour_meter_ms, 0))]


_DAYS = select(Listed(fuel_days.c.day), *_figures(fuel_days)).where(fuel_days.c.unit == bindparam("unit"))
_HOURS = select(Listed(fuel_hours.c.hour_ms), *_figures(fuel_hours)).where(
    fuel_hours.c.unit == bindparam("unit"),
    fuel_hours.c.hour_ms.between(bindparam("first"), bindparam("last")),
)


def read_usage(tx: Connection, unit: Unit, moments_ms: Collection[int], now_ms: int) -> Usage | None:
    """By days, and by hours on the days of the moments from which it will be counted. None without data."""
    zone = unit.depot.zone
    days, *figures = tx.execute(_DAYS, {"unit": unit.id}).one()
    if days is None:
        return None
    table = np.vstack((_spans_ms(days, zone), side_by_side(figures)))
    for day in {to_datetime(moment, zone).date() for moment in moments_ms}:
        start_ms, end_ms = _span_ms(str(day), zone)
        if (others := table[0] != start_ms).all():
            continue
        found = tx.execute(_HOURS, {"unit": unit.id, "first": start_ms, "last": end_ms - 1}).one()
        if (hours := side_by_side(found)).size:
            table = np.hstack((table[:, others], np.vstack((hours[0], hours[0] + HOUR_MS, hours[1:]))))
    table = table[:, table[0] < now_ms]
    if not table.size:
        return None
    slots = Slots(*table[:, np.argsort(table[0])].astype(np.float64))
    return Usage(slots._replace(end_ms=np.minimum(slots.end_ms, now_ms)))


def _spans_ms(listed_days: str, zone: ZoneInfo) -> Integers:
    """The starts and the ends."""
    spans = (_span_ms(day, zone) for day in listed_days.split(","))
    return np.fromiter(chain.from_iterable(spans), np.int64).reshape(-1, 2).T


@lru_cache(maxsize=32_768)
def _span_ms(day: str, zone: ZoneInfo) -> tuple[int, int]:
    return Period(date.fromisoformat(day), date.fromisoformat(day)).bounds_ms(zone)
