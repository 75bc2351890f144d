"""What a batch holds beyond its readings, which history does not keep and a rework needs.

That is its code reports, of which only those that tell something are stored, and its rows without a reading.
"""

from bisect import bisect_right
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.model.times import HOUR_MS, MINUTE_MS, SECOND_MS
from locowatch.store.ledger import upsert
from locowatch.store.schema import blank_rows, code_reports

MAX_SOURCES = 256
_SILENCE_MS = 2 * MINUTE_MS

# {source: [time_ms, codes]}, in JSON's types.
LastReports = dict[str, list[Any]]


def store_annotations(tx: Connection, unit: str, batch: Batch, previous_ms: int, last: LastReports) -> None:
    """`previous_ms` is the time of the row before the batch, and `last` is brought up to date."""
    intervals = np.diff(batch.time_ms, prepend=previous_ms)
    usual_ms = intervals[1:].min() if len(batch) > 1 else SECOND_MS
    resumptions = batch.time_ms[intervals > 1.5 * usual_ms].tolist()
    rows = []
    for time_ms, source, active in batch.reports:
        codes = [list(code) for code in active]
        before_ms, before = last.get(source, (0, None))
        # After a hole even an unchanged report is stored, as late data may yet fill the hole with others.
        after_hole = bisect_right(resumptions, time_ms) > bisect_right(resumptions, before_ms)
        after_long = time_ms - before_ms > _SILENCE_MS or time_ms // HOUR_MS != before_ms // HOUR_MS
        if codes != before or after_hole or after_long:
            rows.append({"unit": unit, "time_ms": time_ms, "source": source, "codes": codes})
        if source in last or len(last) < MAX_SOURCES:
            last[source] = [time_ms, codes]
    upsert(tx, code_reports, rows)
    if blank := batch.time_ms[np.isnan(batch.values).all(axis=0)].tolist():
        upsert(tx, blank_rows, [{"unit": unit, "end_ms": blank[-1], "start_ms": blank[0], "times": blank}])


def read_annotations(tx: Connection, unit: str, start_ms: int, stop_ms: int) -> Batch:
    """A batch with no signals, to merge with the readings of the same period."""
    columns = code_reports.c
    rows = tx.execute(
        select(columns.time_ms, columns.source, columns.codes)
        .where(columns.unit == unit, columns.time_ms >= start_ms, columns.time_ms < stop_ms)
        .order_by(columns.time_ms, columns.source)
    )
    reports = [CodeReport(time, source, tuple(map(ActiveCode._make, codes))) for time, source, codes in rows]
    blank = tx.scalars(
        select(blank_rows.c.times).where(
            blank_rows.c.unit == unit, blank_rows.c.end_ms >= start_ms, blank_rows.c.start_ms < stop_ms
        )
    )
    times = {report.time_ms for report in reports}.union(*blank)
    return Batch.from_columns(sorted(times), {}, reports).between(start_ms, stop_ms)
