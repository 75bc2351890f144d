"""What early warning has found."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, RowMapping, select

from locowatch.model.times import DAY_MS
from locowatch.store.tables.alarms import spells
from locowatch.store.tables.trends import trend_outlooks

_PEERS_WITHIN_MS = 30 * DAY_MS
_OUTLOOKS = select(trend_outlooks, spells.c.alarm_id).select_from(
    trend_outlooks.outerjoin(spells, spells.c.id == trend_outlooks.c.spell_id)
)


class DriftWarning(NamedTuple):
    """Days count from `as_of_ms`. None is beyond 180 days, or not known."""

    unit: str
    indicator: str
    alarm_id: str | None
    as_of_ms: int
    days_to_limit: int | None
    days_soonest: int | None
    """With `days_latest`, a 90 % interval."""
    days_latest: int | None
    evidence: str
    """Of the newest day. The alarm keeps that of the day on which it was raised."""


def current_warnings(tx: Connection) -> list[DriftWarning]:
    """The whole fleet's, the first to reach its limit first. Units no longer registered are among them."""
    columns = trend_outlooks.c
    due_day = columns.as_of_ms / DAY_MS + columns.days_to_limit
    query = (
        _OUTLOOKS.with_only_columns(*(_OUTLOOKS.selected_columns[name] for name in DriftWarning._fields))
        .where(columns.status == "warning")
        .order_by(due_day.nulls_last(), columns.unit, columns.indicator)
    )
    return [DriftWarning(*row) for row in tx.execute(query)]


def find_outlooks(tx: Connection, unit: str) -> dict[str, RowMapping]:
    rows = tx.execute(_OUTLOOKS.where(trend_outlooks.c.unit == unit)).mappings()
    return {row["indicator"]: row for row in rows}


def find_signatures(
    tx: Connection, units: Collection[str], indicator: str, near_ms: int
) -> Sequence[list[list[float]]]:
    columns = trend_outlooks.c
    recent = columns.as_of_ms.between(near_ms - _PEERS_WITHIN_MS, near_ms + _PEERS_WITHIN_MS)
    query = select(columns.signature).where(columns.unit.in_(units), columns.indicator == indicator, recent)
    return tx.scalars(query).all()
