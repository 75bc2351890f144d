"""Alarms that the agent reports ahead of their samples. They stand in until the depot has judged those."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, func, or_, select, update

from locowatch.model.alarm import Alarm
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, MINUTE_MS
from locowatch.site import Site
from locowatch.store.lifecycle.folding import AGENTS_WORD, TWIN_SLACK_MS, Folding, same_fault
from locowatch.store.lifecycle.record import add_to_trail, spell_of
from locowatch.store.schema import progress
from locowatch.store.tables.alarms import ON_BOARD, UNCONFIRMED, spells

# Of samples after the agent's alarm, in which the depot's rules may yet find it.
CONFIRM_WITHIN_MS = 15 * MINUTE_MS
# For samples that never come.
GIVE_UP_MS = 7 * DAY_MS
# Per unit. Alarms that still stand may fill as many places again.
MAX_WAITING = 256

_NOT_FOUND = "The depot's rules did not find it in the samples. Compare the agent's limits with the depot's."
_NO_SAMPLES = "Its samples have not arrived in seven days."


def record_onboard(
    tx: Connection, site: Site, unit: Unit, reported: Sequence[Alarm], now_ms: int, latest_ms: int
) -> list[str]:
    """Gives the reasons for which some were left out. None may be dated after `latest_ms`."""
    through_ms = tx.scalar(select(progress.c.through_ms).where(progress.c.unit == unit.id)) or 0
    waiting = select(func.count()).where(spells.c.origin == ON_BOARD, spells.c.unit == unit.id)
    room = MAX_WAITING - tx.execute(waiting).scalar_one()
    folding = Folding(tx, site, unit, Span(now_ms, now_ms, now_ms))
    refusals = set()
    for alarm in sorted(reported, key=lambda alarm: alarm.start_ms):
        if max(alarm.raised_ms, alarm.end_ms or 0) > latest_ms:
            refusals.add("an onboard alarm is dated in the future; check the locomotive's clock")
        elif origin := tx.scalar(select(spells.c.origin).where(spells.c.id == alarm.id(unit.id))):
            if origin == ON_BOARD and alarm.end_ms is not None:
                folding.end(ON_BOARD, alarm)
        elif _found_at_depot(tx, unit.id, alarm, through_ms):
            continue
        elif room <= 0 and (alarm.end_ms is not None or room <= -MAX_WAITING):
            refusals.add(f"more than {MAX_WAITING} onboard alarms wait for their samples")
        else:
            room -= 1
            folding.put(ON_BOARD, alarm)
    folding.finish()
    return sorted(refusals)


def unsettled(tx: Connection) -> Sequence[RowMapping]:
    """The agents' spells, each with how far its unit's samples have come."""
    query = select(spells, progress.c.through_ms).outerjoin(progress, progress.c.unit == spells.c.unit)
    return tx.execute(query.where(spells.c.origin == ON_BOARD)).mappings().all()


def is_due(row: RowMapping, now_ms: int) -> bool:
    return _judged(row) or bool(now_ms - row["reported_ms"] > GIVE_UP_MS)


def settle(tx: Connection, site: Site, unit: Unit, row: RowMapping, now_ms: int) -> None:
    """The depot's own spell takes its place if there is one. If not it ends, and stays on record."""
    folding = Folding(tx, site, unit, Span(now_ms, now_ms, now_ms))
    alarm = spell_of(row)
    if _found_at_depot(tx, unit.id, alarm, row["through_ms"] or 0):
        folding.remove(row["id"])
    else:
        end_ms = func.coalesce(spells.c.end_ms, max(alarm.raised_ms, row["through_ms"] or 0))
        this = (spells.c.id == row["id"]) & (spells.c.origin == ON_BOARD)
        if tx.execute(update(spells).where(this).values(origin=UNCONFIRMED, end_ms=end_ms)).rowcount:
            folding.touch(row["alarm_id"])
            reason = _NOT_FOUND if _judged(row) else _NO_SAMPLES
            add_to_trail(tx, row["alarm_id"], now_ms, "not_confirmed", text=reason)
    folding.finish()


def _judged(row: RowMapping) -> bool:
    return bool((row["through_ms"] or 0) >= row["raised_ms"] + CONFIRM_WITHIN_MS)


def _found_at_depot(tx: Connection, unit: str, alarm: Alarm, through_ms: int) -> bool:
    overlap = [spells.c.end_ms >= alarm.start_ms]
    if through_ms + TWIN_SLACK_MS >= alarm.start_ms:
        overlap.append(spells.c.end_ms.is_(None))
    query = select(spells.c.id).where(
        same_fault(unit, alarm.code, alarm.component), ~AGENTS_WORD, or_(*overlap)
    )
    if alarm.end_ms is not None:
        query = query.where(spells.c.start_ms <= alarm.end_ms + TWIN_SLACK_MS)
    return tx.scalar(query.limit(1)) is not None
