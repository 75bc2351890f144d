"""Sums of the fuel totals. All that is worked out here is rounded by unit and day, so it adds up exactly."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Row,
    bindparam,
    case,
    cast,
    func,
    literal,
    select,
)

from locowatch.model.fuel_config import FuelConfig
from locowatch.store.tables.fuel import fuel_days, fuel_hours

Days = tuple[date, date]
Rows = Sequence[Row[*tuple[Any, ...]]]

NO_STOCK = -(2**62)

_day = fuel_days.c
_PLAIN = (
    *("burnt_ml", "burnt_g", "counter_ml", "rate_ml", "level_ml", "gap_ml", "gap_ms"),
    *("traction_ml", "idle_ml", "heating_ml", "unsplit_ml", "refuelled_ml", "drained_ml"),
    *("engine_ms", "idle_ms", "distance_m", "gross_tkm", "generator_wh"),
)


class PartSums(NamedTuple):
    units: int | list[int]
    parts: int | list[int]
    """Each row's places among the units and the parts that were asked for."""
    figures: NDArray[np.int64]
    """The first opening stock and the last closing stock, or NO_STOCK, and then SUMS."""


def _total(figure: ColumnElement[Any]) -> ColumnElement[int]:
    return cast(func.coalesce(func.sum(figure), 0), BigInteger)


def _bands(unit: str) -> ColumnElement[int]:
    return sum((_day[f"band{band}_{unit}"] for band in range(2, 6)), _day[f"band1_{unit}"] + 0)


def _derived(config: FuelConfig) -> dict[str, ColumnElement[Any]]:
    """The pairs `NAME_top` and `NAME_per` are the two parts of a ratio, on the days that measured both."""
    measured_ms = _day.counter_ms + _day.rate_ms + _day.level_ms
    metered = (measured_ms > 0) & (100 * measured_ms >= 98 * _day.engine_ms)
    # What was burnt in a gap has no hours or kilometres beside it. By level, that is the unsplit part.
    seen_ml = _day.burnt_ml - case((_day.level_ml > 0, _day.unsplit_ml), else_=_day.gap_ml)
    # With only level and speed, an engine is known to run only while it moves.
    timed = metered & (_day.engine_ms > case((_day.level_ml > 0, _day.moving_ms), else_=0))
    stood = (_day.moving_ms == 0) & (_day.traction_ml == 0) & (_day.unsplit_ml == _day.gap_ml)
    tracked = metered & ((_day.distance_m > 0) | stood)
    # Null on a day without a stock, and more than 0 on the day on which the gauge was first read.
    rest = _day.opening_ml - _day.closing_ml - _day.unexplained_ml
    millionths: ColumnElement[Any] = literal(None, BigInteger)
    if config.prices:
        since = [
            (_day.day >= str(day), literal(round(each * 1e6), BigInteger)) for day, each in config.prices
        ]
        millionths = case(*reversed(since))
    loaded_g = _bands("ml") * _day.burnt_g // func.nullif(_day.burnt_ml, 0, type_=BigInteger)
    return {
        "measured_ms": measured_ms,
        "ungauged_ml": _day.burnt_ml + _day.drained_ml - _day.refuelled_ml - func.coalesce(rest, 0),
        "cents": (_day.burnt_ml * millionths + 5_000_000) // 10_000_000,
        "unpriced_days": case((millionths.is_(None), 1)),
        "co2_g": (_day.burnt_g * round(config.co2_kg_per_kg * 10_000) + 5_000) // 10_000,
        "l_per_h_top": case((timed, seen_ml)),
        "l_per_h_per": case((timed, _day.engine_ms)),
        "l_per_km_top": case((tracked, seen_ml)),
        "l_per_km_per": case((tracked, _day.distance_m)),
        "kg_per_10000_tkm_top": case((metered & (_day.gross_tkm > 0), _day.hauled_g)),
        "kg_per_10000_tkm_per": case((metered, _day.gross_tkm)),
        "g_per_kwh_top": case((_day.generator_wh + _day.heating_wh > 0, loaded_g)),
        "g_per_kwh_per": _bands("wh"),
    }


SUMS = (*_PLAIN, *_derived(FuelConfig()))


def _among(units: Collection[str], days: Days) -> ColumnElement[bool]:
    return _day.unit.in_(units) & _day.day.between(str(days[0]), str(days[1]))


def unit_sums(
    tx: Connection, units: Sequence[str], parts: Sequence[Days], config: FuelConfig
) -> Iterator[PartSums]:
    """A row for each unit and part that has totals, in pieces."""
    by_day = len(parts) > 1 and all(first == last for first, last in parts)
    return (_day_rows if by_day else _summed_rows)(tx, units, parts, config)


def _day_rows(
    tx: Connection, units: Sequence[str], parts: Sequence[Days], config: FuelConfig
) -> Iterator[PartSums]:
    """Days need no adding up, so a query for each unit does in place of one for each day."""
    part_of = {str(day): part for part, (day, _) in enumerate(parts)}
    stocks = (func.coalesce(stock, NO_STOCK) for stock in (_day.opening_ml, _day.closing_ml))
    derived = (func.coalesce(figure, 0) for figure in _derived(config).values())
    query = select(_day.day, *stocks, *(_day[name] for name in _PLAIN), *derived).where(
        _day.unit == bindparam("owner"), _day.day.between(min(part_of), max(part_of))
    )
    for place, unit in enumerate(units):
        if rows := tx.execute(query, {"owner": unit}).all():
            yield PartSums(place, [part_of[row[0]] for row in rows], _numbers(rows))


def _summed_rows(
    tx: Connection, units: Sequence[str], parts: Sequence[Days], config: FuelConfig
) -> Iterator[PartSums]:
    other = fuel_days.alias().c
    first, last = bindparam("first", type_=_day.day.type), bindparam("last", type_=_day.day.type)
    gauged = (other.unit == _day.unit) & other.day.between(first, last) & other.closing_ml.is_not(None)
    stocks = (
        select(other.opening_ml).where(gauged).order_by(other.day),
        select(other.closing_ml).where(gauged).order_by(other.day.desc()),
    )
    query = (
        select(
            _day.unit,
            *(func.coalesce(stock.limit(1).scalar_subquery(), NO_STOCK) for stock in stocks),
            *(_total(_day[name]) for name in _PLAIN),
            *map(_total, _derived(config).values()),
        )
        .where(_day.unit.in_(units), _day.day.between(first, last))
        .group_by(_day.unit)
    )
    place_of = {unit: place for place, unit in enumerate(units)}
    for part, (start, end) in enumerate(parts):
        if rows := tx.execute(query, {"first": str(start), "last": str(end)}).all():
            yield PartSums([place_of[row[0]] for row in rows], part, _numbers(rows))


def _numbers(rows: Rows) -> NDArray[np.int64]:
    """All columns but the first."""
    return np.fromiter(chain.from_iterable(row[1:] for row in rows), np.int64).reshape(len(rows), -1)


def stocks_before(tx: Connection, units: Sequence[str], day: date) -> list[int]:
    earlier = (_day.unit == bindparam("owner")) & (_day.day < str(day)) & _day.closing_ml.is_not(None)
    query = select(_day.closing_ml).where(earlier).order_by(_day.day.desc()).limit(1)
    found = (tx.scalar(query, {"owner": unit}) for unit in units)
    return [NO_STOCK if stock is None else stock for stock in found]


def locomotive_runs(tx: Connection, sections: Collection[str], days: Days) -> Rows:
    """For each day: the longest distance and the most tonne-kilometres that any of the sections counted."""
    query = select(_day.day, func.max(_day.distance_m), func.max(_day.gross_tkm))
    return tx.execute(query.where(_among(sections, days)).group_by(_day.day)).all()


def load_sums(tx: Connection, units: Collection[str], days: Days) -> Rows:
    """(unit, drained_ml, idle_ms, idle_ml, and then ms, ml and wh of each load band)."""
    bands = (f"band{band}_{unit}" for band in range(1, 6) for unit in ("ms", "ml", "wh"))
    sums = (_total(_day[name]) for name in ("drained_ml", "idle_ms", "idle_ml", *bands))
    return tx.execute(select(_day.unit, *sums).where(_among(units, days)).group_by(_day.unit)).all()


def time_by_method(tx: Connection, units: Collection[str], days: Days) -> dict[str, int]:
    methods = ("counter", "rate", "level")
    query = select(*(_total(_day[f"{method}_ms"]) for method in methods)).where(_among(units, days))
    return dict(zip(methods, tx.execute(query).one(), strict=True))


def latest_day(tx: Connection, units: Collection[str]) -> date | None:
    day = tx.scalar(select(func.max(_day.day)).where(_day.unit.in_(units)))
    return date.fromisoformat(day) if day else None


def gauged_between(tx: Connection, unit: str) -> tuple[int, int] | None:
    """The first and the last hour in which the unit's stock is known."""
    hour = fuel_hours.c
    known = select(hour.hour_ms).where(hour.unit == unit, hour.closing_ml.is_not(None)).limit(1)
    first, last = (tx.scalar(known.order_by(order)) for order in (hour.hour_ms, hour.hour_ms.desc()))
    return None if first is None or last is None else (first, last)
