"""The queue of messages. A sender claims one for a short while, and renews the claim as long as it works."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, bindparam, func, select, update

from locowatch.model.times import MINUTE_MS, SECOND_MS
from locowatch.store.ledger import insert_new, upsert
from locowatch.store.tables.notifications import channel_states, deliveries

CLAIM_MS = 10 * SECOND_MS
MAX_BACK_OFF_MS = 2 * MINUTE_MS

WAITING = deliveries.c.state == "waiting"
_EMPTIED: dict[str, Any] = {"message": None, "attachment_of": None, "reached": []}
_RETRY_MS = select(channel_states.c.retry_ms).where(channel_states.c.id == deliveries.c.channel)
# A new message is tried at once even on a failing channel: it may be one old message that is refused.
_DUE = (
    WAITING
    & (deliveries.c.due_ms <= bindparam("now_ms"))
    & ((deliveries.c.attempts == 0) | (func.coalesce(_RETRY_MS.scalar_subquery(), 0) <= bindparam("now_ms")))
)
_DUE_CHANNELS = select(deliveries.c.channel).where(_DUE).distinct()
_NEW_AND_CRITICAL = (deliveries.c.attempts == 0) & (deliveries.c.severity == "critical")


def add_delivery(tx: Connection, now_ms: int, **columns: Any) -> None:
    start = {"state": "waiting", "created_ms": now_ms, "due_ms": now_ms, "attempts": 0, "reached": []}
    insert_new(tx, deliveries, [start | columns])


def channels_with_work(tx: Connection, now_ms: int) -> set[str]:
    return set(tx.scalars(_DUE_CHANNELS, {"now_ms": now_ms}))


def claim_next(tx: Connection, channel: str, now_ms: int) -> RowMapping | None:
    query = (
        select(deliveries)
        .where(_DUE, deliveries.c.channel == channel)
        .order_by(_NEW_AND_CRITICAL.desc(), deliveries.c.due_ms)
        .limit(1)
        .with_for_update(skip_locked=True, of=deliveries)
    )
    delivery = tx.execute(query, {"now_ms": now_ms}).mappings().first()
    if delivery is not None:
        renew_claims(tx, [delivery["id"]], now_ms)
    return delivery


def renew_claims(tx: Connection, ids: Collection[str], now_ms: int) -> None:
    tx.execute(update(deliveries).where(deliveries.c.id.in_(ids)).values(due_ms=now_ms + CLAIM_MS))


def record_sent(tx: Connection, delivery: RowMapping, now_ms: int) -> None:
    done = {"state": "sent", "attempts": delivery["attempts"] + 1, "error": None, "finished_ms": now_ms}
    tx.execute(update(deliveries).where(deliveries.c.id == delivery["id"]).values(done | _EMPTIED))
    healthy = {"failures": 0, "retry_ms": 0, "failing_since_ms": None, "error": None, "last_sent_ms": now_ms}
    upsert(tx, channel_states, [{"id": delivery["channel"], **healthy}])


def record_failure(
    tx: Connection, delivery: RowMapping, error: str, reached: Collection[str], now_ms: int
) -> None:
    attempts = delivery["attempts"] + 1
    tx.execute(
        update(deliveries)
        .where(WAITING, deliveries.c.id == delivery["id"])
        .values(
            attempts=attempts, error=error, reached=sorted(reached), due_ms=now_ms + _back_off_ms(attempts)
        )
    )
    before = tx.execute(select(channel_states).where(channel_states.c.id == delivery["channel"])).first()
    failures, retry_ms = (before.failures, before.retry_ms) if before else (0, 0)
    # New messages are tried during a pause, and a burst of them must not make a short outage a long one.
    # A pause beyond the longest dates from before the clock stepped back.
    if not 0 < retry_ms - now_ms <= MAX_BACK_OFF_MS:
        failures += 1
        retry_ms = now_ms + _back_off_ms(failures)
    state = {
        "id": delivery["channel"],
        "failures": failures,
        "retry_ms": retry_ms,
        "failing_since_ms": (before and before.failing_since_ms) or now_ms,
        "error": error,
    }
    upsert(tx, channel_states, [state])


def drop_waiting(tx: Connection, which: ColumnElement[bool], reason: str, now_ms: int) -> int:
    dropped = {"state": "dropped", "error": reason, "finished_ms": now_ms}
    return tx.execute(update(deliveries).where(WAITING, which).values(dropped | _EMPTIED)).rowcount


def _back_off_ms(failures: int) -> int:
    return min(SECOND_MS << min(failures - 1, 20), MAX_BACK_OFF_MS)
