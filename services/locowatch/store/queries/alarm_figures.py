"""Which codes come most often, and how many alarms people get."""

from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, Connection, RowMapping, Table, func, select

from locowatch.store.tables.alarms import alarms, spells


def frequent_codes(
    tx: Connection, start_ms: int, stop_ms: int, units: Collection[str] | None, limit: int
) -> Sequence[RowMapping]:
    """By the spells that began in the period, so that a fault that comes and goes shows as such."""
    occurrences = func.count().label("occurrences")
    query = select(
        spells.c.code,
        func.max(spells.c.title).label("title"),
        occurrences,
        func.count(spells.c.alarm_id.distinct()).label("alarms"),
        func.count(spells.c.unit.distinct()).label("units"),
    ).where(*_within(spells, start_ms, stop_ms, units))
    query = query.group_by(spells.c.code).order_by(occurrences.desc(), spells.c.code)
    return tx.execute(query.limit(limit)).mappings().all()


def alarm_starts(tx: Connection, start_ms: int, stop_ms: int, units: Collection[str] | None) -> Sequence[int]:
    """When each alarm of the period began, in order."""
    query = select(alarms.c.start_ms).where(*_within(alarms, start_ms, stop_ms, units), alarms.c.count > 0)
    return tx.scalars(query.order_by(alarms.c.start_ms)).all()


def _within(
    table: Table, start_ms: int, stop_ms: int, units: Collection[str] | None
) -> list[ColumnElement[bool]]:
    period = [table.c.start_ms >= start_ms, table.c.start_ms < stop_ms]
    return period if units is None else [*period, table.c.unit.in_(units)]
