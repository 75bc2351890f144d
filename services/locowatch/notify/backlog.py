"""Gathers the alarms that arrive long after they happened, until their backlog has all come in."""

from collections.abc import Iterable

from sqlalchemy import Connection, RowMapping, delete, exists, func, select, update

from locowatch.model.times import HOUR_MS, MINUTE_MS, SECOND_MS
from locowatch.store.ledger import upsert
from locowatch.store.schema import progress
from locowatch.store.tables.alarms import ON_BOARD, alarms, spells
from locowatch.store.tables.notifications import notice_backlogs, notice_holds, notices

LATE_MS = 15 * MINUTE_MS
SETTLE_MS = 2 * MINUTE_MS
MAX_GATHER_MS = HOUR_MS
_STALLED_MS = 10 * SECOND_MS

GATHERING = notice_holds.c.due_ms.is_(None)
_GATHERED = notice_holds.join(notices, notices.c.id == notice_holds.c.notice).outerjoin(
    notice_backlogs, notice_backlogs.c.unit == notices.c.unit
)


def is_late(notice: RowMapping) -> bool:
    about_alarm = notice["alarm_id"] is not None and notice["unit"] is not None
    return about_alarm and notice["posted_ms"] - notice["time_ms"] > LATE_MS


def note_backlogs(tx: Connection, unit_ids: Iterable[str], now_ms: int) -> None:
    upsert(tx, notice_backlogs, [{"unit": unit, "moved_ms": now_ms} for unit in unit_ids])


def review_backlogs(tx: Connection, now_ms: int) -> None:
    _follow_progress(tx, now_ms)
    _free_standing_faults(tx, now_ms)
    _close_settled(tx, now_ms)


def _follow_progress(tx: Connection, now_ms: int) -> None:
    """A backlog may run for minutes without an alarm, so it is its samples that show it is still coming."""
    moved = (
        select(progress.c.unit, progress.c.through_ms)
        .join(notice_backlogs, notice_backlogs.c.unit == progress.c.unit)
        .where(progress.c.through_ms.is_distinct_from(notice_backlogs.c.through_ms))
        .where(progress.c.through_ms < now_ms - LATE_MS)
    )
    upsert(tx, notice_backlogs, [{**row, "moved_ms": now_ms} for row in tx.execute(moved).mappings()])


def _free_standing_faults(tx: Connection, now_ms: int) -> None:
    """In mid-backlog every alarm looks active until the samples that end it come, so that is not enough."""
    caught_up = exists().where(progress.c.unit == notices.c.unit, progress.c.through_ms >= now_ms - LATE_MS)
    stands_on_board = exists().where(
        spells.c.alarm_id == alarms.c.id, spells.c.origin == ON_BOARD, spells.c.end_ms.is_(None)
    )
    stalled = notice_backlogs.c.moved_ms <= now_ms - _STALLED_MS
    query = (
        select(notices.c.alarm_id, notices.c.id)
        .select_from(_GATHERED.join(alarms, alarms.c.id == notices.c.alarm_id))
        .where(GATHERING, notices.c.severity == "critical", alarms.c.end_ms.is_(None))
        .where(caught_up | stands_on_board | stalled)
        .order_by(notices.c.time_ms)
    )
    # Of several notices of one alarm, the newest tells of the spell that stands.
    if standing := {row.alarm_id: row.id for row in tx.execute(query)}:
        chosen = GATHERING & notice_holds.c.notice.in_(standing.values())
        tx.execute(update(notice_holds).where(chosen).values(late=False, due_ms=now_ms))


def _close_settled(tx: Connection, now_ms: int) -> None:
    """All of a channel's units wait for each other, so a whole fleet that reconnects gives one summary."""
    query = (
        select(notice_holds.c.channel, func.max(notice_backlogs.c.moved_ms), func.min(notices.c.posted_ms))
        .select_from(_GATHERED)
        .where(GATHERING)
        .group_by(notice_holds.c.channel)
    )
    settled = [
        channel
        for channel, moved_ms, first_ms in tx.execute(query)
        if now_ms - (moved_ms or 0) >= SETTLE_MS or now_ms - first_ms >= MAX_GATHER_MS
    ]
    if settled:
        chosen = GATHERING & notice_holds.c.channel.in_(settled)
        tx.execute(update(notice_holds).where(chosen).values(due_ms=now_ms))
    awaited = (
        select(notices.c.unit).join(notice_holds, notices.c.id == notice_holds.c.notice).where(GATHERING)
    )
    tx.execute(delete(notice_backlogs).where(notice_backlogs.c.unit.not_in(awaited)))
