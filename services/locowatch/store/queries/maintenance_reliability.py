"""Reliability by class, from the alarms, the work log and the engine hours."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, or_, select

from locowatch.maintenance.reliability import Fault, Reliability, Stretch, UnitRecord, reliability_of
from locowatch.model.fleet import Unit
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.store.queries.maintenance_usage import read_usage
from locowatch.store.tables.alarms import UNCONFIRMED, alarms, spells
from locowatch.store.tables.maintenance import maintenance_work

DEFAULT_DAYS = 90
MAX_DAYS = 3660


def reliability_by_class(tx: Connection, units: Sequence[Unit], days: int, now_ms: int) -> list[Reliability]:
    from_ms = max(DAY_MS, now_ms - days * DAY_MS)
    faults, work = _faults(tx, from_ms), _work(tx, from_ms)
    records: dict[tuple[str, str], list[UnitRecord]] = {}
    for unit in units:
        of_class = records.setdefault((unit.profile.id, unit.profile.name), [])
        if usage := read_usage(tx, unit, [from_ms], now_ms):
            hours = usage.since("engine_hours", from_ms)
            of_class.append(UnitRecord(max(from_ms, usage.first_ms), hours, faults[unit.id], work[unit.id]))
    return [reliability_of(*key, records[key], now_ms) for key in sorted(records)]


def _faults(tx: Connection, from_ms: int) -> dict[str, list[Fault]]:
    query = (
        select(spells.c.unit, alarms.c.id, spells.c.start_ms, spells.c.end_ms, alarms.c.closed_ms)
        .join_from(alarms, spells, spells.c.alarm_id == alarms.c.id)
        .where(or_(alarms.c.end_ms.is_(None), alarms.c.end_ms >= from_ms))
        .where(alarms.c.verdict != "run", spells.c.verdict != "run", spells.c.origin != UNCONFIRMED)
    )
    found = defaultdict(list)
    for unit, alarm_id, start_ms, *ends in tx.execute(query):
        end_ms = min((max(start_ms, each) for each in ends if each is not None), default=None)
        found[unit].append(Fault(alarm_id, start_ms, end_ms))
    return found


def _work(tx: Connection, from_ms: int) -> dict[str, list[Stretch]]:
    work = maintenance_work.c
    query = select(work.unit, work.done_ms, work.down_h)
    found = defaultdict(list)
    for unit, done_ms, down_h in tx.execute(
        query.where(work.withdrawn_ms.is_(None), work.down_h > 0, work.done_ms > from_ms)
    ):
        found[unit].append((done_ms - round(down_h * HOUR_MS), done_ms))
    return found
