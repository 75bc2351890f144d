"""The daily sums from which a unit's traction is measured."""

from sqlalchemy import Connection, func, select

from locowatch.model.times import DAY_MS
from locowatch.store.tables.traction import traction_days
from locowatch.traction.daily import VERSION, Day


def recent_days(tx: Connection, unit: str, count: int, now_ms: int) -> list[Day]:
    """The `count` calendar days that end with its last day of work."""
    columns = traction_days.c
    own = (columns.unit == unit, columns.version == VERSION, columns.day <= now_ms // DAY_MS + 1)
    last = tx.scalar(select(func.max(columns.day)).where(*own))
    if last is None:
        return []
    query = select(columns.day, columns.load, columns.full_throttle).where(*own, columns.day > last - count)
    return [Day(*row) for row in tx.execute(query.order_by(columns.day))]
