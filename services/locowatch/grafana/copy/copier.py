"""The rounds of the copy. A row leaves the queue once InfluxDB has it, unless it has changed since."""

import logging
import secrets
from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import Connection, delete, func, select, tuple_, update

from locowatch.grafana.copy import ROUND_MS, VERSION
from locowatch.grafana.copy.present import ACTIVE_ALARMS, UNITS, Name, present_points
from locowatch.grafana.copy.records import SOURCES, Key, points_of
from locowatch.model.times import DAY_MS, Clock
from locowatch.site import Site
from locowatch.store.history.influx.lines import Line, point
from locowatch.store.history.influx.server import NO_DATABASE, AnswerError, Server, rows_of
from locowatch.store.ledger import Ledger, upsert
from locowatch.store.tables.exports import export_queue, export_state

log = logging.getLogger(__name__)

COPIES = "copies"
ROWS_PER_STEP = 2_000
# Dashboards look for the present in the last two days, and so may a Grafana whose clock is a day behind.
_LOOK_BACK_MS = 3 * DAY_MS
_KEY = tuple(export_queue.primary_key.columns)


class Copier:
    def __init__(self, ledger: Ledger, server: Server, site: Callable[[], Site], clock: Clock) -> None:
        self._ledger, self._server, self._site, self._clock = ledger, server, site, clock
        self._present_ms: int | None = None
        # How far this round has come. Live units queue rows all the time, so a round passes each only once.
        self._after: Key | None = None

    def step(self) -> bool:
        """Whether there is more to do at once."""
        now_ms = self._clock()
        if self._present_ms is None or abs(now_ms - self._present_ms) >= ROUND_MS:
            self._start_over_if_lost(now_ms)
            self._copy_present(now_ms)
            self._present_ms = now_ms
        return self._copy_queued() or self._queue_past()

    def _start_over_if_lost(self, now_ms: int) -> None:
        """A first copy, another server, a dropped database and one restored from a backup are all alike."""
        with self._ledger.read() as tx:
            copied_ms = tx.scalar(select(export_state.c.copied_ms).where(export_state.c.version == VERSION))
        if copied_ms is not None:
            recent = f"time >= {_day(copied_ms)}ms AND time < {_day(copied_ms) + DAY_MS}ms"
            known = self._rows(f'SELECT "copied_ms" FROM "{COPIES}" WHERE {recent}')
            # Another server's round may have come to InfluxDB in another order than to the ledger.
            if any(row["copied_ms"] >= copied_ms - ROUND_MS for row in known) or not copied_ms:
                return
            log.warning("InfluxDB lacks what was last copied for Grafana, so everything is copied again.")
        with self._ledger.write() as tx:
            tx.execute(delete(export_state).where(export_state.c.version != VERSION))
            upsert(tx, export_state, [{"version": VERSION, "copied_ms": 0, "queued_through": ""}])

    def _copy_present(self, now_ms: int) -> None:
        day_ms = _day(now_ms)
        with self._ledger.read() as tx:
            wanted = dict(present_points(tx, self._site().fleet, now_ms))
            waiting = tx.scalar(select(func.count()).select_from(export_queue)) or 0
            filling = tx.scalar(select(export_state.c.queued_through)) is not None
        lines = []
        # What is gone comes first, so that at midnight nothing shows twice.
        for measurement in (UNITS, ACTIVE_ALARMS):
            shown = f'"present" = 1 AND time >= {day_ms - _LOOK_BACK_MS}ms'
            for row in self._rows(f'SELECT "present" FROM "{measurement}" WHERE {shown} GROUP BY *'):
                name = Name(measurement, row["unit"], row.get("slot") or "")
                if row["time"] != day_ms or name not in wanted:
                    lines.append(point(measurement, _tags(name), {"present": 0}, row["time"]))
        for name, fields in wanted.items():
            lines.append(point(name.measurement, _tags(name), fields | {"present": 1}, day_ms))
        # Each live unit queues its last hours anew in every round, which is no backlog.
        behind = filling or waiting > ROWS_PER_STEP + 10 * len(wanted)
        self._send([*lines, point(COPIES, {}, {"copied_ms": now_ms, "behind": behind}, day_ms)])
        with self._ledger.write() as tx:
            tx.execute(update(export_state).values(copied_ms=now_ms))

    def _copy_queued(self) -> bool:
        claim = 1 + secrets.randbits(62)
        ahead = [] if self._after is None else [tuple_(*_KEY) > tuple_(*self._after)]
        with self._ledger.read() as tx:
            chosen = tx.execute(select(*_KEY).where(*ahead).order_by(*_KEY).limit(ROWS_PER_STEP)).all()
        if not chosen:
            self._after = None
            return False
        among = tuple_(*_KEY).between(tuple_(*chosen[0]), tuple_(*chosen[-1]))
        claimed = among & (export_queue.c.claim == claim)
        with self._ledger.write() as tx:
            keys = _keys(tx, update(export_queue).where(among).values(claim=claim))
        with self._ledger.read() as tx:
            lines = points_of(tx, keys, among)
        self._send(lines)
        with self._ledger.write() as tx:
            done = set(_keys(tx, delete(export_queue).where(claimed)))
            # Another server may have copied a newer value, which this one's has just overwritten.
            upsert(tx, export_queue, [key._asdict() | {"claim": 0} for key in keys if key not in done])
        self._after = Key._make(chosen[-1])
        return True

    def _queue_past(self) -> bool:
        """Of the next units, until there is a step's worth."""
        with self._ledger.read() as tx:
            through = tx.scalar(select(export_state.c.queued_through))
        if through is None:
            return False
        with self._ledger.write() as tx:
            queued = 0
            while queued < ROWS_PER_STEP and (through := _next_unit(tx, through)) is not None:
                for source in SOURCES.values():
                    keys = [
                        Key._make(row)._asdict() | {"claim": 0} for row in tx.execute(source.keys(through))
                    ]
                    upsert(tx, export_queue, keys)
                    queued += len(keys)
            tx.execute(update(export_state).values(queued_through=through))
        return True

    def _rows(self, influxql: str) -> list[dict[str, Any]]:
        try:
            return [row for table in self._server.query(influxql) for row in rows_of(table)]
        except AnswerError as error:
            if NO_DATABASE in error.reason:
                return []
            raise

    def _send(self, lines: Sequence[Line]) -> None:
        if refused := self._server.send_points(lines):
            log.warning("InfluxDB refused %d points for Grafana: %s", len(refused), refused[0].reason)


def _keys(tx: Connection, change: Any) -> list[Key]:
    return [Key(*row) for row in tx.execute(change.returning(*_KEY))]


def _next_unit(tx: Connection, after: str) -> str | None:
    columns = [source.table.c.unit for source in SOURCES.values()]
    found = [tx.scalar(select(func.min(column)).where(column > after)) for column in columns]
    return min(filter(None, found), default=None)


def _tags(name: Name) -> dict[str, str]:
    return {"unit": name.unit, "slot": name.slot}


def _day(time_ms: int) -> int:
    return time_ms - time_ms % DAY_MS
