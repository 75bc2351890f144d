"""Code reports, kept so that a day can be worked out again. Only those that tell something are stored."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, select

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.model.times import HOUR_MS, MINUTE_MS
from locowatch.store.ledger import upsert
from locowatch.store.schema import code_reports

MAX_SOURCES = 256
# After a silence even an unchanged report is stored, as late data may yet fill the silence with others.
_SILENCE_MS = 2 * MINUTE_MS

# {source: [time_ms, codes]}, in JSON's types.
LastReports = dict[str, list[Any]]


def store_reports(tx: Connection, unit: str, reports: Iterable[CodeReport], last: LastReports) -> None:
    """Brings `last` up to date."""
    rows = []
    for time_ms, source, active in reports:
        codes = [list(code) for code in active]
        before_ms, before = last.get(source, (0, None))
        if codes != before or time_ms - before_ms > _SILENCE_MS or time_ms // HOUR_MS != before_ms // HOUR_MS:
            rows.append({"unit": unit, "time_ms": time_ms, "source": source, "codes": codes})
        if source in last or len(last) < MAX_SOURCES:
            last[source] = [time_ms, codes]
    upsert(tx, code_reports, rows)


def read_reports(tx: Connection, unit: str, start_ms: int, stop_ms: int) -> Batch:
    """A batch with no signals, to merge with the readings of the same period."""
    columns = code_reports.c
    rows = tx.execute(
        select(columns.time_ms, columns.source, columns.codes)
        .where(columns.unit == unit, columns.time_ms >= start_ms, columns.time_ms < stop_ms)
        .order_by(columns.time_ms, columns.source)
    )
    reports = [CodeReport(time, source, tuple(map(ActiveCode._make, codes))) for time, source, codes in rows]
    return Batch.from_columns(sorted({report.time_ms for report in reports}), {}, reports)
