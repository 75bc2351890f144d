"""Alarms: filtered lists, one by id with its spells and trail, and each unit's active ones."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Table, and_, case, func, or_, select

from locowatch.model.alarm import SEVERITIES, VERDICTS, Severity
from locowatch.model.alarm_state import AWAITING, OPEN, SUPPRESSED, State
from locowatch.store.queries.paging import Rows, Window, fetch_page
from locowatch.store.tables.alarms import alarm_trail, alarms, spells


def worst_first(table: Table) -> tuple[ColumnElement[Any], ...]:
    return (
        case({name: rank for rank, name in enumerate(VERDICTS)}, value=table.c.verdict).desc(),
        case({name: rank for rank, name in enumerate(SEVERITIES)}, value=table.c.severity).desc(),
    )


_ACTIVE = alarms.c.end_ms.is_(None)
# One that has been given to somebody stays open until they close it.
_OPEN = or_(alarms.c.state.in_(OPEN), and_(alarms.c.state == "cleared", alarms.c.assignee.is_not(None)))
_WORST_FIRST = worst_first(alarms)
_NEWEST_FIRST = (alarms.c.start_ms.desc(), alarms.c.id)
_SET_ASIDE = alarms.c.state.in_((*SUPPRESSED, "closed"))
_QUEUE_ORDER = (_SET_ASIDE, _ACTIVE.desc(), *_WORST_FIRST, alarms.c.state.in_(AWAITING).desc())


@dataclass(frozen=True)
class AlarmFilter:
    unit: str | None = None
    active: bool | None = None
    severity: Severity | None = None
    start_ms: int | None = None
    """With `stop_ms`, a period that overlaps the time from the alarm's first start to its last end."""
    stop_ms: int | None = None
    states: Collection[State] = ()
    """By default, all but "withdrawn"."""
    open: bool | None = None
    code: str | None = None
    assignee: str | None = None
    units: Collection[str] | None = None


def find_alarms(tx: Connection, wanted: AlarmFilter, window: Window) -> Rows:
    """Newest first. Active alarms alone come worst first, and open ones in the order of the queue."""
    states = alarms.c.state.in_(wanted.states) if wanted.states else alarms.c.state != "withdrawn"
    query = select(alarms).where(states)
    for name in ("unit", "severity", "code", "assignee"):
        if (value := getattr(wanted, name)) is not None:
            query = query.where(alarms.c[name] == value)
    if wanted.units is not None:
        query = query.where(alarms.c.unit.in_(wanted.units))
    if wanted.active is not None:
        query = query.where(_ACTIVE if wanted.active else ~_ACTIVE)
    if wanted.open is not None:
        query = query.where(_OPEN if wanted.open else ~_OPEN)
    if wanted.start_ms is not None:
        query = query.where(or_(_ACTIVE, alarms.c.end_ms >= wanted.start_ms))
    if wanted.stop_ms is not None:
        query = query.where(alarms.c.start_ms < wanted.stop_ms)
    order = _QUEUE_ORDER if wanted.open else _WORST_FIRST if wanted.active else ()
    return fetch_page(tx, query.order_by(*order, *_NEWEST_FIRST), window)


def find_alarm(tx: Connection, alarm_id: str) -> RowMapping | None:
    """The id of any of its spells finds it too."""
    folded_into = select(spells.c.alarm_id).where(spells.c.id == alarm_id).scalar_subquery()
    query = select(alarms).where(or_(alarms.c.id == alarm_id, alarms.c.id == folded_into))
    return tx.execute(query.order_by(alarms.c.id != alarm_id)).mappings().first()


def active_alarms(tx: Connection, unit: str | None = None) -> dict[str, list[RowMapping]]:
    """By unit, each list with the worst first. No action of people takes an alarm out of these."""
    query = select(alarms).where(_ACTIVE).order_by(*_WORST_FIRST, _SET_ASIDE, *_NEWEST_FIRST)
    if unit is not None:
        query = query.where(alarms.c.unit == unit)
    found = defaultdict(list)
    for row in tx.execute(query).mappings():
        found[row["unit"]].append(row)
    return dict(found)


def open_alarms(tx: Connection) -> list[RowMapping]:
    """All that people have not finished with, in the order of the queue. Shelved ones come last."""
    return list(tx.execute(select(alarms).where(_OPEN).order_by(*_QUEUE_ORDER, *_NEWEST_FIRST)).mappings())


def awaiting_acknowledgement(tx: Connection, alarm_ids: Iterable[str]) -> set[str]:
    """Those of the ids that nobody has dealt with, whether or not the fault has cleared."""
    among = alarms.c.id.in_(list(alarm_ids))
    return set(tx.scalars(select(alarms.c.id).where(among, alarms.c.state.in_(AWAITING))))


def count_open(tx: Connection, units: Collection[str]) -> dict[str, int]:
    """By state."""
    query = select(alarms.c.state, func.count()).where(_OPEN, alarms.c.unit.in_(units))
    return {row[0]: row[1] for row in tx.execute(query.group_by(alarms.c.state))}


def find_spells(tx: Connection, alarm_id: str, window: Window) -> Rows:
    """Newest first."""
    query = select(spells).where(spells.c.alarm_id == alarm_id)
    return fetch_page(tx, query.order_by(spells.c.start_ms.desc(), spells.c.id), window)


def find_trail(tx: Connection, alarm_id: str, window: Window) -> Rows:
    """Newest first."""
    query = select(alarm_trail).where(alarm_trail.c.alarm_id == alarm_id)
    return fetch_page(tx, query.order_by(alarm_trail.c.id.desc()), window)


def other_alarms(tx: Connection, alarm: RowMapping, window: Window) -> Rows:
    """The same code on the same unit at other times or on other components, newest first."""
    query = select(alarms).where(
        alarms.c.unit == alarm["unit"],
        alarms.c.code == alarm["code"],
        alarms.c.id != alarm["id"],
        alarms.c.state != "withdrawn",
    )
    return fetch_page(tx, query.order_by(*_NEWEST_FIRST), window)
