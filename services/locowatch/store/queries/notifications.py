"""How each channel is doing, and the recent deliveries. Neither holds a secret."""

from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, func, select

from locowatch.model.notify_config import NotifyConfig
from locowatch.model.times import MINUTE_MS
from locowatch.store.queries.paging import Rows, Window, fetch_page
from locowatch.store.tables.notifications import channel_states, deliveries

_SLOW_MS = 5 * MINUTE_MS
_SHOWN = (
    "id",
    "channel",
    "type",
    "severity",
    "title",
    "state",
    "attempts",
    "error",
    "created_ms",
    "finished_ms",
)

Condition = Literal["unused", "ok", "slow", "failing"]
DeliveryState = Literal["waiting", "sent", "dropped"]


@dataclass(frozen=True)
class ChannelState:
    id: str
    type: Literal["apprise", "webhook"]
    state: Condition
    problem: str | None
    failing_since_ms: int | None
    last_sent_ms: int | None
    waiting: int
    dropped: int


def find_channels(tx: Connection, config: NotifyConfig, now_ms: int) -> list[ChannelState]:
    """In the order of the config."""
    stored = {row.id: row for row in tx.execute(select(channel_states))}
    query = (
        select(deliveries.c.channel, deliveries.c.state, func.count(), func.min(deliveries.c.created_ms))
        .where(deliveries.c.state.in_(("waiting", "dropped")))
        .group_by(deliveries.c.channel, deliveries.c.state)
    )
    queues = {(channel, state): (count, first_ms) for channel, state, count, first_ms in tx.execute(query)}
    found = []
    for channel in config.channels:
        row = stored.get(channel.id)
        waiting, oldest_ms = queues.get((channel.id, "waiting"), (0, now_ms))
        state: Condition = "ok" if row else "unused"
        problem = None
        if row and row.error:
            state, problem = "failing", row.error
        elif now_ms - oldest_ms > _SLOW_MS:
            state, problem = "slow", f"a message has waited for more than {_SLOW_MS // MINUTE_MS} minutes"
        found.append(
            ChannelState(
                id=channel.id,
                type="webhook" if channel.webhook else "apprise",
                state=state,
                problem=problem,
                failing_since_ms=row.failing_since_ms if row else None,
                last_sent_ms=row.last_sent_ms if row else None,
                waiting=waiting,
                dropped=queues.get((channel.id, "dropped"), (0, now_ms))[0],
            )
        )
    return found


def channel_problems(tx: Connection, config: NotifyConfig, now_ms: int) -> list[str]:
    """A sentence for each channel that is failing or slow."""
    channels = find_channels(tx, config, now_ms)
    return [f"Channel {each.id} is {each.state}: {each.problem}." for each in channels if each.problem]


def find_deliveries(tx: Connection, channel: str | None, state: DeliveryState | None, window: Window) -> Rows:
    """Newest first."""
    query = select(*(deliveries.c[name] for name in _SHOWN))
    if channel is not None:
        query = query.where(deliveries.c.channel == channel)
    if state is not None:
        query = query.where(deliveries.c.state == state)
    return fetch_page(tx, query.order_by(deliveries.c.created_ms.desc(), deliveries.c.id), window)
