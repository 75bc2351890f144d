"""Messages that could not be taken."""

from sqlalchemy import Connection, select

from locowatch.store.queries.paging import Rows, Window, fetch_page
from locowatch.store.schema import quarantine


def find_quarantined(tx: Connection, unit: str | None, window: Window) -> Rows:
    """The most recently seen first."""
    query = select(quarantine)
    if unit is not None:
        query = query.where(quarantine.c.unit == unit)
    return fetch_page(tx, query.order_by(quarantine.c.last_ms.desc(), quarantine.c.id), window)
