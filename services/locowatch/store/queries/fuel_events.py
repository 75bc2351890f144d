"""Refuels, drains, idling and stops. An event belongs to the period in which it ended."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, case, cast, func, select

from locowatch.model.fuel_config import WasteConfig
from locowatch.model.times import DAY_MS, MINUTE_MS
from locowatch.store.fuel_records import MAX_TRIP_MS
from locowatch.store.queries import paging
from locowatch.store.queries.fuel import Rows
from locowatch.store.tables.fuel import fuel_events
from locowatch.store.tables.fuel_records import fuel_trips

Bounds = tuple[int, int]

_LONGEST_MS = {"stop": DAY_MS, "idle": 60 * DAY_MS}
_event = fuel_events.c
_span_ms = cast(_event.end_ms - _event.start_ms, Double)


def _ended(units: Collection[str], kinds: Collection[str], bounds: Bounds) -> ColumnElement[bool]:
    # The start only narrows the search. A refuel or drain can span any gap.
    earliest_ms = min(bounds[0] - _LONGEST_MS[kind] if kind in _LONGEST_MS else 0 for kind in kinds)
    return (
        _event.unit.in_(units)
        & _event.kind.in_(kinds)
        & _event.start_ms.between(earliest_ms, bounds[1])
        & _event.end_ms.between(bounds[0], bounds[1] - 1)
    )


def _needless_ms(config: WasteConfig, cold_below_c: float) -> ColumnElement[Any]:
    """Of a spell of idling. Where the air's temperature is unknown, nothing is allowed for cold."""
    beyond, frost_c = _span_ms - config.idle_minutes * MINUTE_MS, config.keep_running_below_c
    share = (_event.ambient_c - frost_c) / max(cold_below_c - frost_c, 1e-9)
    return case(
        ((beyond <= 0) | (_event.ambient_c <= frost_c), 0.0),
        (_event.ambient_c < cold_below_c, beyond * share),
        else_=beyond,
    )


def _train_mass() -> ColumnElement[Any]:
    trip = fuel_trips.c
    during = select(trip.mass_t).where(
        trip.unit == _event.unit,
        trip.start_ms.between(_event.start_ms - MAX_TRIP_MS, _event.start_ms),
        trip.end_ms >= _event.end_ms,
    )
    return func.coalesce(func.nullif(_event.mass_t, 0), during.limit(1).scalar_subquery())


def needless_idling(
    tx: Connection, units: Collection[str], bounds: Bounds, config: WasteConfig, cold_below_c: float
) -> Rows:
    """(unit, spells, needless time, its metered burn, and the part of that time which nothing metered)."""
    needless = _needless_ms(config, cold_below_c)
    query = select(
        _event.unit,
        func.count(),
        func.sum(needless),
        func.coalesce(func.sum(needless * _event.volume_ml / _span_ms), 0),
        func.sum(case((_event.volume_ml.is_(None), needless), else_=0)),
    )
    return tx.execute(query.where(_ended(units, ["idle"], bounds), needless > 0).group_by(_event.unit)).all()


def stop_sums(tx: Connection, units: Collection[str], bounds: Bounds) -> Rows:
    """(unit, stops, those whose restart was metered, and that fuel)."""
    restarts = func.count(_event.restart_ml), func.coalesce(func.sum(_event.restart_ml), 0)
    query = select(_event.unit, func.count(), *restarts).where(_ended(units, ["stop"], bounds))
    return tx.execute(query.group_by(_event.unit)).all()


def unmetered_stops(tx: Connection, unit: str, bounds: Bounds) -> Rows:
    """(speed, the train's mass by its signal or trip sheet)."""
    query = select(_event.speed_kmh, _train_mass()).where(_event.restart_ml.is_(None))
    return tx.execute(query.where(_ended([unit], ["stop"], bounds))).all()


def stop_times(tx: Connection, unit: str, bounds: Bounds) -> list[int]:
    query = select(_event.start_ms).where(_ended([unit], ["stop"], bounds)).order_by(_event.start_ms)
    return list(tx.scalars(query))


def refuels(tx: Connection, units: Collection[str], bounds: Bounds) -> Rows:
    """All that touch the time, as (unit, start, end, volume, error)."""
    query = select(_event.unit, _event.start_ms, _event.end_ms, _event.volume_ml, _event.error_ml).where(
        _event.unit.in_(units),
        _event.kind == "refuel",
        _event.start_ms < bounds[1],
        _event.end_ms >= bounds[0],
    )
    return tx.execute(query.order_by(_event.unit, _event.start_ms)).all()


def unit_events(
    tx: Connection,
    unit: str,
    kinds: Collection[str],
    bounds: Bounds,
    config: WasteConfig,
    cold_below_c: float,
    window: paging.Window,
) -> paging.Rows:
    """Newest first, each with `train_t` and, if it is idling, `needless_ms`."""
    needless = case((_event.kind == "idle", _needless_ms(config, cold_below_c)))
    query = select(fuel_events, needless.label("needless_ms"), _train_mass().label("train_t"))
    ordered = query.where(_ended([unit], kinds, bounds)).order_by(_event.start_ms.desc(), _event.kind)
    return paging.fetch_page(tx, ordered, window)
