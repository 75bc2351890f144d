"""The first stage: which channels are to be told of each new notice, and how soon."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, RowMapping, func, select, update

from locowatch.model.alarm import SEVERITIES
from locowatch.model.notify_config import Route
from locowatch.model.profiles import find_profile
from locowatch.model.times import SECOND_MS
from locowatch.notify.backlog import is_late, note_backlogs
from locowatch.site import Site
from locowatch.store.ledger import insert_new
from locowatch.store.outbox import SPENT, WITHOUT_ATTACHMENT
from locowatch.store.tables.notifications import notice_holds, notices

_PER_STEP = 500


def route_new(tx: Connection, site: Site, now_ms: int) -> None:
    query = select(*WITHOUT_ATTACHMENT).where(notices.c.stage == "posted").order_by(notices.c.posted_ms)
    new = tx.execute(query.limit(_PER_STEP).with_for_update(skip_locked=True)).mappings().all()
    if not new:
        return
    open_groups = _open_groups(tx, now_ms)
    holds: list[Mapping[str, Any]] = []
    late_units = set()
    for notice in new:
        late = is_late(notice)
        for channel, wait_ms in _waits(site, notice).items():
            due_ms: int | None = now_ms + wait_ms
            if late:
                due_ms = None
                late_units.add(notice["unit"])
            elif wait_ms:
                due_ms = open_groups[channel] = min(now_ms + wait_ms, open_groups.get(channel, 2**63))
            holds.append(
                {
                    "notice": notice["id"],
                    "channel": channel,
                    "after_minutes": 0,
                    "late": late,
                    "due_ms": due_ms,
                }
            )
    insert_new(tx, notice_holds, holds)
    note_backlogs(tx, late_units, now_ms)
    wanted = {hold["notice"] for hold in holds}
    unwanted = {notice["id"] for notice in new} - wanted
    for ids, values in ((wanted, {"stage": "routed"}), (unwanted, SPENT)):
        if ids:
            tx.execute(update(notices).where(notices.c.id.in_(ids)).values(values))


def matching_routes(site: Site, notice: RowMapping) -> list[Route]:
    config = site.config.notifications
    if not config.routes:
        return [Route(to=tuple(channel.id for channel in config.channels))] if config.channels else []
    unit, depot = site.fleet.units.get(notice["unit"]), depot_of(site, notice)

    def has_class(names: tuple[str, ...]) -> bool:
        ids = {find_profile(name, site.fleet.profiles).id for name in names}
        return unit is not None and unit.profile.id in ids

    return [
        route
        for route in config.routes
        if SEVERITIES.index(notice["severity"]) >= SEVERITIES.index(route.min_severity)
        and (not route.kinds or notice["kind"] in route.kinds)
        and (not route.depots or depot in route.depots)
        and (not route.classes or has_class(route.classes))
    ]


def depot_of(site: Site, notice: RowMapping) -> str | None:
    unit = site.fleet.units.get(notice["unit"])
    return notice["depot"] or (unit.depot.id if unit else None)


def zone_of(site: Site, notice: RowMapping) -> ZoneInfo:
    depot = site.fleet.depots.get(depot_of(site, notice) or "")
    return depot.zone if depot else ZoneInfo(site.config.timezone)


def _waits(site: Site, notice: RowMapping) -> dict[str, int]:
    """A channel that several routes name is told once, as soon as any of them would."""
    waits: dict[str, int] = {}
    for route in matching_routes(site, notice):
        wait_ms = 0 if notice["severity"] == "critical" else route.group_seconds * SECOND_MS
        for channel in route.to:
            waits[channel] = min(wait_ms, waits.get(channel, wait_ms))
    return waits


def _open_groups(tx: Connection, now_ms: int) -> dict[str, int]:
    """When each channel's next group leaves."""
    holds = notice_holds.c
    waiting = (holds.due_ms > now_ms) & (holds.after_minutes == 0) & ~holds.late
    query = select(holds.channel, func.min(holds.due_ms)).where(waiting).group_by(holds.channel)
    return {row[0]: row[1] for row in tx.execute(query)}
