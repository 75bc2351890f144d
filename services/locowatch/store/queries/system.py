"""How far history and the analyses are behind, and what is missing across the fleet."""

from typing import NamedTuple

from sqlalchemy import Connection, func, select

from locowatch.store.queries.paging import Rows, Window, fetch_page
from locowatch.store.schema import gaps, pending, periods


class Backlog(NamedTuple):
    pending_samples: int
    """Acknowledged, and not yet in history."""
    lag_ms: int
    """How long the oldest of them has waited."""
    stale_periods: int
    """Periods that wait to be worked out again, because late data came."""


def find_backlog(tx: Connection, now_ms: int) -> Backlog:
    samples, oldest_ms = tx.execute(
        select(func.sum(pending.c.samples), func.min(pending.c.received_ms))
    ).one()
    stale = tx.scalar(select(func.count()).where(periods.c.stale_ms.is_not(None)))
    return Backlog(int(samples or 0), 0 if oldest_ms is None else max(0, now_ms - oldest_ms), stale or 0)


def fleet_gaps(tx: Connection, window: Window) -> Rows:
    """The most recently reported first."""
    return fetch_page(tx, select(gaps).order_by(gaps.c.id.desc()), window)
