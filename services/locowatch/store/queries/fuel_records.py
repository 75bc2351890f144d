"""Slips and trip sheets, and the hourly totals under the trips."""

from collections.abc import Collection

from sqlalchemy import Connection, bindparam, select

from locowatch.model.times import HOUR_MS
from locowatch.store.queries.columns import Integers, Listed, side_by_side
from locowatch.store.queries.fuel import Rows
from locowatch.store.queries.fuel_events import Bounds
from locowatch.store.tables.fuel import fuel_hours
from locowatch.store.tables.fuel_records import fuel_slips, fuel_trips

_slip, _trip, _hour = fuel_slips.c, fuel_trips.c, fuel_hours.c

_LEFT = (_trip.unit == bindparam("owner")) & _trip.start_ms.between(bindparam("start"), bindparam("stop"))
_TRIPS = (
    select(*(_trip[name] for name in ("start_ms", "end_ms", "train", "mass_t", "distance_km", "norm")))
    .where(_LEFT)
    .order_by(_trip.start_ms)
)
_OF_HOUR = (
    _trip.start_ms,
    _hour.hour_ms,
    _hour.counter_ms + _hour.rate_ms + _hour.level_ms,
    *(_hour[name] for name in ("moving_ms", "burnt_ml", "idle_ml", "burnt_g", "distance_m", "gross_tkm")),
)
_TRIP_HOURS = select(*map(Listed, _OF_HOUR)).where(
    _LEFT,
    _hour.unit == _trip.unit,
    _hour.hour_ms > _trip.start_ms - HOUR_MS,
    _hour.hour_ms < _trip.end_ms,
)


def slips(tx: Connection, units: Collection[str], bounds: Bounds) -> Rows:
    names = ("unit", "start_ms", "end_ms", "volume_ml", "all_sections", "number", "place", "file")
    query = select(*(_slip[name] for name in names)).where(_slip.start_ms.between(*bounds))
    return tx.execute(query.where(_slip.unit.in_(units)).order_by(_slip.start_ms, _slip.key)).all()


def units_with_trips(tx: Connection) -> set[str]:
    return set(tx.scalars(select(_trip.unit).distinct()))


def trips(tx: Connection, unit: str, bounds: Bounds) -> Rows:
    return tx.execute(_TRIPS, {"owner": unit, "start": bounds[0], "stop": bounds[1]}).all()


def trip_hours(tx: Connection, unit: str, bounds: Bounds) -> Integers:
    """(trip's start, hour, measured_ms, moving_ms, burnt_ml, idle_ml, burnt_g, distance_m, gross_tkm)."""
    return side_by_side(tx.execute(_TRIP_HOURS, {"owner": unit, "start": bounds[0], "stop": bounds[1]}).one())
