"""Alarms: filtered lists, one by id, and each unit's active ones."""

from collections import defaultdict
from dataclasses import dataclass

from sqlalchemy import Connection, RowMapping, case, or_, select

from locowatch.model.alarm import SEVERITIES, VERDICTS, Severity
from locowatch.store.queries.paging import Rows, Window, fetch_page
from locowatch.store.tables.alarms import alarms

_ACTIVE = alarms.c.end_ms.is_(None)
_WORST_FIRST = (
    case({name: rank for rank, name in enumerate(VERDICTS)}, value=alarms.c.verdict).desc(),
    case({name: rank for rank, name in enumerate(SEVERITIES)}, value=alarms.c.severity).desc(),
)
_NEWEST_FIRST = (alarms.c.start_ms.desc(), alarms.c.id)


@dataclass(frozen=True)
class AlarmFilter:
    unit: str | None = None
    active: bool | None = None
    severity: Severity | None = None
    start_ms: int | None = None
    """With `stop_ms`, a period at some moment of which the alarm was active."""
    stop_ms: int | None = None


def find_alarms(tx: Connection, wanted: AlarmFilter, window: Window) -> Rows:
    """Newest first; a list of active alarms alone has the worst first."""
    query = select(alarms)
    if wanted.unit is not None:
        query = query.where(alarms.c.unit == wanted.unit)
    if wanted.active is not None:
        query = query.where(_ACTIVE if wanted.active else ~_ACTIVE)
    if wanted.severity is not None:
        query = query.where(alarms.c.severity == wanted.severity)
    if wanted.start_ms is not None:
        query = query.where(or_(_ACTIVE, alarms.c.end_ms >= wanted.start_ms))
    if wanted.stop_ms is not None:
        query = query.where(alarms.c.start_ms < wanted.stop_ms)
    return fetch_page(tx, query.order_by(*(_WORST_FIRST if wanted.active else ()), *_NEWEST_FIRST), window)


def find_alarm(tx: Connection, alarm_id: str) -> RowMapping | None:
    return tx.execute(select(alarms).where(alarms.c.id == alarm_id)).mappings().first()


def active_alarms(tx: Connection, unit: str | None = None) -> dict[str, list[RowMapping]]:
    """By unit, each list with the worst first."""
    query = select(alarms).where(_ACTIVE).order_by(*_WORST_FIRST, *_NEWEST_FIRST)
    if unit is not None:
        query = query.where(alarms.c.unit == unit)
    found = defaultdict(list)
    for row in tx.execute(query).mappings():
        found[row["unit"]].append(row)
    return dict(found)
