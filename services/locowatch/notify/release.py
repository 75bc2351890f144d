"""Turns the holds that are due into deliveries: past quiet hours, grouped, and with their escalations."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, delete, select, update

from locowatch.model.alarm_state import AWAITING
from locowatch.model.notify_config import Route
from locowatch.model.times import MINUTE_MS
from locowatch.notify.message import MessageType
from locowatch.notify.quiet import must_wait
from locowatch.notify.routing import matching_routes, zone_of
from locowatch.notify.wording import compose
from locowatch.site import Site
from locowatch.store.deliveries import add_delivery
from locowatch.store.ledger import insert_new
from locowatch.store.outbox import WITHOUT_ATTACHMENT
from locowatch.store.tables.alarms import alarms
from locowatch.store.tables.notifications import notice_holds, notices

MAX_NOTICES_PER_MESSAGE = 1000

_KEY = tuple(notice_holds.primary_key)
_THIS_HOLD = [column == bindparam(f"its_{column.name}") for column in _KEY]


def release_due(tx: Connection, site: Site, now_ms: int) -> None:
    due = notice_holds.c.due_ms <= now_ms
    for channel in tx.scalars(select(notice_holds.c.channel).where(due).distinct()).all():
        query = (
            select(notice_holds, *WITHOUT_ATTACHMENT)
            .join(notices, notices.c.id == notice_holds.c.notice)
            .where(due, notice_holds.c.channel == channel)
            .order_by(notice_holds.c.late, notices.c.severity != "critical", notices.c.time_ms)
            .limit(MAX_NOTICES_PER_MESSAGE)
            .with_for_update(skip_locked=True, of=notice_holds)
        )
        _release(tx, site, channel, tx.execute(query).mappings().all(), now_ms)


def _release(tx: Connection, site: Site, channel: str, holds: Sequence[RowMapping], now_ms: int) -> None:
    alarm_ids = {hold["alarm_id"] for hold in holds} - {None}
    facts = {
        row["id"]: row for row in tx.execute(select(alarms).where(alarms.c.id.in_(alarm_ids))).mappings()
    }
    # The queue omits a unit that has left the fleet, so nobody would acknowledge its alarms.
    unacknowledged = {
        key for key, row in facts.items() if row["state"] in AWAITING and row["unit"] in site.fleet.units
    }
    groups = defaultdict(list)
    postponed, finished, escalations = [], [], []
    for hold in holds:
        # By today's config, so that a route which was taken away tells no more.
        routes = [route for route in matching_routes(site, hold) if _leads_to(route, hold)]
        if not routes or (hold["after_minutes"] and hold["alarm_id"] not in unacknowledged):
            finished.append(hold)
        elif all(must_wait(r.quiet_hours, hold["severity"], now_ms, zone_of(site, hold)) for r in routes):
            postponed.append(hold)
        else:
            finished.append(hold)
            groups[_group_of(hold)].append(hold)
            escalations += _escalations(hold, routes, facts.get(hold["alarm_id"]), now_ms)
    if postponed:
        next_minute_ms = (now_ms // MINUTE_MS + 1) * MINUTE_MS
        tx.execute(update(notice_holds).where(*_THIS_HOLD).values(due_ms=next_minute_ms), _keys(postponed))
    if finished:
        tx.execute(delete(notice_holds).where(*_THIS_HOLD), _keys(finished))
    insert_new(tx, notice_holds, escalations)
    for (message_type, *_), group in groups.items():
        message = compose(site, channel, message_type, group, facts, now_ms)
        add_delivery(
            tx,
            now_ms,
            channel=channel,
            message=message.model_dump_json(),
            attachment_of=group[0]["id"] if group[0]["attachment_name"] else None,
            **message.model_dump(include={"id", "type", "severity", "title"}),
        )


def _leads_to(route: Route, hold: RowMapping) -> bool:
    if not hold["after_minutes"]:
        return hold["channel"] in route.to
    return any(
        step.after_minutes == hold["after_minutes"] and hold["channel"] in step.to for step in route.escalate
    )


def _group_of(hold: RowMapping) -> tuple[MessageType, str, str]:
    """The holds of a channel that are due together and agree in this leave as one message."""
    if hold["attachment_name"] or hold["kind"] == "digest":
        return "notice", "alone", hold["id"]
    if hold["after_minutes"]:
        return "escalation", "after", str(hold["after_minutes"])
    if hold["late"]:
        return "backlog", "", ""
    if hold["severity"] == "critical":
        return "notice", f"critical {hold['kind']}", hold["unit"] or ""
    return "notice", hold["kind"], ""


def _escalations(
    hold: RowMapping, routes: Sequence[Route], alarm: RowMapping | None, now_ms: int
) -> list[dict[str, Any]]:
    # Nobody is woken for a fault that was over before the depot heard of it.
    if hold["after_minutes"] or alarm is None or (hold["late"] and alarm["end_ms"] is not None):
        return []
    return [
        {
            "notice": hold["id"],
            "channel": channel,
            "after_minutes": step.after_minutes,
            "late": False,
            "due_ms": now_ms + step.after_minutes * MINUTE_MS,
        }
        for route in routes
        for step in route.escalate
        for channel in step.to
    ]


def _keys(holds: Sequence[RowMapping]) -> list[dict[str, Any]]:
    return [{f"its_{column.name}": hold[column.name] for column in _KEY} for hold in holds]
