"""What the ledger knows of the units that have been heard from."""

from sqlalchemy import Connection, RowMapping, select

from locowatch.store.schema import progress, units


def heard_units(tx: Connection, unit: str | None = None) -> dict[str, RowMapping]:
    """By id: the unit's row, and `through_ms`, up to which its samples have been analysed."""
    query = select(units, progress.c.through_ms).outerjoin(progress, progress.c.unit == units.c.id)
    if unit is not None:
        query = query.where(units.c.id == unit)
    return {row["id"]: row for row in tx.execute(query).mappings()}


def probe(tx: Connection) -> None:
    """The cheapest read that reaches a table."""
    tx.execute(select(units.c.id).limit(1)).all()
