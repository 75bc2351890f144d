"""Periods whose samples will not arrive, or whose times are in doubt."""

from sqlalchemy import Connection, insert, select, update

from locowatch.model.times import MINUTE_MS
from locowatch.store.schema import gaps

# Every batch repeats that its clock is unsure, and a reader wants that as one period. Losses join only
# where they touch, because the samples between two of them were stored.
_JOIN_WITHIN_MS = {"clock": MINUTE_MS, "lost": 1}


def record_gap(
    tx: Connection, unit: str, kind: str, start_ms: int, end_ms: int, rows: int | None, reason: str
) -> None:
    before = tx.execute(
        select(gaps.c.id, gaps.c.rows).where(
            gaps.c.unit == unit,
            gaps.c.kind == kind,
            gaps.c.reason == reason,
            gaps.c.end_ms.between(start_ms - _JOIN_WITHIN_MS[kind], start_ms),
        )
    ).first()
    if before is None:
        period = {"start_ms": start_ms, "end_ms": end_ms, "rows": rows}
        tx.execute(insert(gaps).values(unit=unit, kind=kind, reason=reason, **period))
    else:
        total = None if rows is None or before.rows is None else before.rows + rows
        tx.execute(update(gaps).where(gaps.c.id == before.id).values(end_ms=end_ms, rows=total))
