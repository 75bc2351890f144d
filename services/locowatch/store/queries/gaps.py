"""Periods whose samples will not arrive, or whose times are in doubt."""

from sqlalchemy import Connection, select

from locowatch.store.queries.paging import Rows, Window, fetch_page
from locowatch.store.schema import gaps


def find_gaps(tx: Connection, unit: str, start_ms: int | None, stop_ms: int | None, window: Window) -> Rows:
    """Those that touch the period, newest first."""
    query = select(gaps).where(gaps.c.unit == unit)
    if start_ms is not None:
        query = query.where(gaps.c.end_ms >= start_ms)
    if stop_ms is not None:
        query = query.where(gaps.c.start_ms < stop_ms)
    return fetch_page(tx, query.order_by(gaps.c.end_ms.desc(), gaps.c.id), window)
