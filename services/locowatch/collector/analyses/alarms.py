"""Runs the rule engine, and keeps the ledger's alarms in step with it."""

from dataclasses import asdict, replace

from sqlalchemy import Connection, delete, select, update

from locowatch.collector.analyses.base import Span
from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch
from locowatch.model.fleet import Unit
from locowatch.site import Site
from locowatch.store.ledger import upsert
from locowatch.store.schema import alarms


class AlarmAnalysis:
    def __init__(self, site: Site, unit: Unit, state: bytes | None) -> None:
        self._unit = unit.id
        self._diagnoser = Diagnoser(site.rulebook, unit.profile, state)
        self._changed: dict[str, Alarm] = {}

    def feed(self, batch: Batch) -> None:
        self._changed |= {alarm.id(self._unit): alarm for alarm in self._diagnoser.feed(batch)}

    def record(self, tx: Connection, span: Span) -> None:
        rows = self._replace_span(tx, span) if span.rework else self._end_older_alarms(tx, span)
        upsert(tx, alarms, [{"id": key, "unit": self._unit, **asdict(alarm)} for key, alarm in rows.items()])

    def dump(self) -> bytes:
        return self._diagnoser.dump()

    def _end_older_alarms(self, tx: Connection, span: Span) -> dict[str, Alarm]:
        """Gives the new alarms. An older one is only ended, as a rework may just have replaced it."""
        new = {}
        for key, alarm in self._changed.items():
            if alarm.raised_ms >= span.start_ms:
                new[key] = alarm
            else:
                still_active = (alarms.c.id == key) & alarms.c.end_ms.is_(None)
                tx.execute(update(alarms).where(still_active).values(end_ms=alarm.end_ms))
        return new

    def _replace_span(self, tx: Connection, span: Span) -> dict[str, Alarm]:
        """Deletes what is no longer found, and gives all that is."""
        found = dict(self._changed)
        for alarm in self._diagnoser.active:
            key = alarm.id(self._unit)
            # Its end lies in a later day, whose results stand unless that day is reworked too.
            known_end = select(alarms.c.end_ms).where(alarms.c.id == key, alarms.c.end_ms >= span.stop_ms)
            found[key] = replace(alarm, end_ms=tx.scalar(known_end))
        in_span = (alarms.c.unit == self._unit) & alarms.c.raised_ms.between(span.start_ms, span.stop_ms - 1)
        for key in set(tx.scalars(select(alarms.c.id).where(in_span))) - found.keys():
            tx.execute(delete(alarms).where(alarms.c.id == key))
        return found
