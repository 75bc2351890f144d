"""Keeps the outbox within its limits."""

import logging

from sqlalchemy import ColumnElement, Connection, Table, delete, exists, select, update

from locowatch.model.times import DAY_MS
from locowatch.site import Site
from locowatch.store.deliveries import WAITING, drop_waiting
from locowatch.store.outbox import SPENT
from locowatch.store.tables.notifications import channel_states, deliveries, notice_holds, notices

log = logging.getLogger(__name__)

MAX_WAITING_DAYS = 7
MAX_WAITING_PER_CHANNEL = 2000
MAX_FINISHED_DAYS = 30
MAX_FINISHED = 20_000
MAX_SPENT_DAYS = 400
MAX_SPENT = 200_000


def prune(tx: Connection, site: Site, now_ms: int) -> None:
    channel_ids = [channel.id for channel in site.config.notifications.channels]
    _give_up(tx, channel_ids, now_ms)
    tx.execute(delete(channel_states).where(channel_states.c.id.not_in(channel_ids)))
    held = exists().where(notice_holds.c.notice == notices.c.id)
    attached = select(deliveries.c.attachment_of).where(WAITING, deliveries.c.attachment_of.is_not(None))
    told = (notices.c.stage == "routed") & ~held & notices.c.id.not_in(attached)
    tx.execute(update(notices).where(told).values(SPENT))
    finished_from_ms, spent_from_ms = (now_ms - days * DAY_MS for days in (MAX_FINISHED_DAYS, MAX_SPENT_DAYS))
    _forget(tx, deliveries, ~WAITING, "created_ms", finished_from_ms, MAX_FINISHED)
    _forget(tx, notices, notices.c.stage == "spent", "posted_ms", spent_from_ms, MAX_SPENT)


def _give_up(tx: Connection, channel_ids: list[str], now_ms: int) -> None:
    def drop(which: ColumnElement[bool], reason: str) -> None:
        if count := drop_waiting(tx, which, reason, now_ms):
            log.warning("Gave up on %d messages: %s.", count, reason)

    drop(deliveries.c.channel.not_in(channel_ids), "the channel was taken out of the config")
    too_old = deliveries.c.created_ms < now_ms - MAX_WAITING_DAYS * DAY_MS
    drop(too_old, f"not delivered within {MAX_WAITING_DAYS} days")
    for channel in channel_ids:
        surplus = (
            select(deliveries.c.id)
            .where(WAITING, deliveries.c.channel == channel)
            .order_by(deliveries.c.severity != "critical", deliveries.c.created_ms.desc())
            .offset(MAX_WAITING_PER_CHANNEL)
        )
        drop(deliveries.c.id.in_(surplus), f"more than {MAX_WAITING_PER_CHANNEL} were waiting for {channel}")


def _forget(
    tx: Connection, table: Table, which: ColumnElement[bool], time: str, from_ms: int, keep: int
) -> None:
    oldest_kept = select(table.c[time]).where(which).order_by(table.c[time].desc()).offset(keep - 1).limit(1)
    tx.execute(delete(table).where(which, table.c[time] < max(from_ms, tx.scalar(oldest_kept) or 0)))
