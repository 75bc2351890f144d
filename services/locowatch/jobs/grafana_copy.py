"""Copies fuel totals, alarms and verdicts to InfluxDB, for Grafana."""

from collections.abc import Callable

from sqlalchemy import delete, select

from locowatch.grafana.copy import ROUND_MS
from locowatch.jobs.base import Job, JobContext
from locowatch.model.times import SECOND_MS
from locowatch.store.ledger import Ledger
from locowatch.store.tables.exports import export_queue, export_state


def _make(context: JobContext) -> Callable[[], object]:
    if context.site().config.history.influxdb is None:
        return lambda: _stop_copying(context.ledger)

    # InfluxDB's client is slow to import.
    from locowatch.grafana.copy.copier import Copier
    from locowatch.store.history.influx.history import InfluxHistory

    assert isinstance(context.history, InfluxHistory)
    return Copier(context.ledger, context.history.server, context.site, context.clock).step


def _stop_copying(ledger: Ledger) -> None:
    """Once InfluxDB is taken out of the config, the queue would only grow."""
    with ledger.read() as tx:
        if tx.scalar(select(export_state.c.version)) is None:
            return
    with ledger.write() as tx:
        tx.execute(delete(export_state))
        tx.execute(delete(export_queue))


JOB = Job("copy for Grafana", _make, idle_s=ROUND_MS / SECOND_MS)
