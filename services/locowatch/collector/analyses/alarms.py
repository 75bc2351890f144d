"""Runs the rule engine."""

from sqlalchemy import Connection

from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.site import Site
from locowatch.store.spells import record_spells
from locowatch.store.tables.alarms import RULES


class AlarmAnalysis:
    def __init__(self, site: Site, unit: Unit, state: bytes | None) -> None:
        self._site, self._unit = site, unit
        self._diagnoser = Diagnoser(site.rulebook, unit.profile, state)
        self._changed: list[Alarm] = []

    def feed(self, batch: Batch) -> None:
        self._changed += self._diagnoser.feed(batch)

    def record(self, tx: Connection, span: Span) -> None:
        record_spells(tx, self._site, self._unit, RULES, span, self._changed, self._diagnoser.active)

    def dump(self) -> bytes:
        return self._diagnoser.dump()


ANALYSIS = AlarmAnalysis
