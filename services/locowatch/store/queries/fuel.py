"""The daily fuel totals, and sums of them."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import BigInteger, ColumnElement, Connection, Row, bindparam, cast, func, select

from locowatch.store.queries.columns import Integers, Listed, dates, integers
from locowatch.store.tables.fuel import fuel_days, fuel_hours

Days = tuple[date, date]
Rows = Sequence[Row[*tuple[Any, ...]]]

NO_STOCK = -(2**62)
ADDED = (
    *("burnt_ml", "burnt_g", "counter_ml", "rate_ml", "level_ml", "gap_ml", "gap_ms"),
    *("traction_ml", "idle_ml", "heating_ml", "unsplit_ml", "refuelled_ml", "drained_ml"),
    *("engine_ms", "idle_ms", "distance_m", "gross_tkm", "generator_wh"),
)

_day = fuel_days.c


def _total(figure: ColumnElement[Any]) -> ColumnElement[int]:
    return cast(func.coalesce(func.sum(figure), 0), BigInteger)


def _bands(unit: str) -> ColumnElement[int]:
    return sum((_day[f"band{band}_{unit}"] for band in range(2, 6)), start=_day[f"band1_{unit}"] + 0)


def _among(units: Collection[str], days: Days) -> ColumnElement[bool]:
    return _day.unit.in_(units) & _day.day.between(str(days[0]), str(days[1]))


_STOCKS = ("opening_ml", "closing_ml")
_DAILY: dict[str, ColumnElement[Any]] = {
    **{name: _day[name] for name in (*ADDED, "moving_ms", "hauled_g", "heating_wh", "unexplained_ml")},
    **{name: func.coalesce(_day[name], NO_STOCK) for name in _STOCKS},
    "measured_ms": _day.counter_ms + _day.rate_ms + _day.level_ms,
    "loaded_ml": _bands("ml"),
    "loaded_wh": _bands("wh"),
}
_BY_UNIT = select(_day.unit, func.count(), *map(Listed, (_day.day, *_DAILY.values()))).group_by(_day.unit)
_STOCK_BEFORE = (
    select(_day.closing_ml)
    .where(_day.unit == bindparam("owner"), _day.day < bindparam("first"), _day.closing_ml.is_not(None))
    .order_by(_day.day.desc())
    .limit(1)
)


def daily_totals(tx: Connection, units: Sequence[str], days: Days) -> dict[str, Integers]:
    """Each figure by unit and day. `rows` is 1 on a day with totals; others have 0, and NO_STOCK."""
    shape = len(units), (days[1] - days[0]).days + 1
    found = {name: np.full(shape, NO_STOCK if name in _STOCKS else 0) for name in (*_DAILY, "rows")}
    if rows := tx.execute(_BY_UNIT.where(_among(units, days))).all():
        owners, counts, listed_days, *columns = zip(*rows, strict=True)
        place = {unit: index for index, unit in enumerate(units)}
        since_first = (dates(listed_days) - np.datetime64(days[0])).astype(np.int64)
        cells = np.repeat([place[unit] for unit in owners], counts) * shape[1] + since_first
        found["rows"].put(cells, 1)
        for name, texts in zip(_DAILY, columns, strict=True):
            found[name].put(cells, integers(texts))
    return found


def stocks_before(tx: Connection, units: Sequence[str], day: date) -> list[int]:
    found = (tx.scalar(_STOCK_BEFORE, {"owner": unit, "first": str(day)}) for unit in units)
    return [NO_STOCK if stock is None else stock for stock in found]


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
