"""Keeps slips and trip sheets, so that a second import corrects the first and doubles nothing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from sqlalchemy import Connection, bindparam, delete, select

from locowatch.model.times import DAY_MS
from locowatch.store.ledger import upsert
from locowatch.store.tables.fuel_records import fuel_slips, fuel_trips

Kind = Literal["slips", "trips"]
Record = Mapping[str, Any]
MAX_TRIP_MS = 3 * DAY_MS

_slip, _trip = fuel_slips.c, fuel_trips.c
_SAME_SLIP = (_slip.unit == bindparam("owner")) & (_slip.key == bindparam("slip"))
_SAME_TRIP = (
    (_trip.unit == bindparam("owner"))
    & _trip.start_ms.between(bindparam("start") - MAX_TRIP_MS, bindparam("end") - 1)
    & (_trip.end_ms > bindparam("start"))
)
_TABLES = {"slips": (fuel_slips, _SAME_SLIP), "trips": (fuel_trips, _SAME_TRIP)}


def keep_records(
    tx: Connection, kind: Kind, records: Sequence[Sequence[Record]], origin: Record
) -> Counter[str]:
    """Each record is the rows of one line of a file. Counts the "new", the "changed" and the "known"."""
    table, same = _TABLES[kind]
    find, drop = select(table).where(same), delete(table).where(same)
    counts: Counter[str] = Counter()
    fresh: list[Record] = []
    for rows in records:
        outcome = "known"
        for row in rows:
            key = {
                "owner": row["unit"],
                "slip": row.get("key"),
                "start": row["start_ms"],
                "end": row["end_ms"],
            }
            stored = tx.execute(find, key).mappings().all()
            if [{name: each[name] for name in row} for each in stored] != [row]:
                outcome = "changed" if stored or outcome == "changed" else "new"
                fresh.append({**row, **origin})
                if stored:
                    tx.execute(drop, key)
        counts[outcome] += 1
    upsert(tx, table, fresh)
    return counts


def forget_file(tx: Connection, name: str) -> int:
    """Removes what was last written from a file of this name, and counts the rows."""
    tables = (fuel_slips, fuel_trips)
    return sum(tx.execute(delete(table).where(table.c.file == name)).rowcount for table in tables)
