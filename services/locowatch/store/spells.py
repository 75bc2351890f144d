"""Keeps the ledger's alarms in step with whatever finds them."""

from collections.abc import Iterable
from dataclasses import asdict, replace

from sqlalchemy import Connection, delete, select, update

from locowatch.model.alarm import Alarm
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.site import Site
from locowatch.store.ledger import upsert
from locowatch.store.tables.alarms import alarms


def record_spells(
    tx: Connection,
    site: Site,
    unit: Unit,
    origin: str,
    span: Span,
    changed: Iterable[Alarm],
    active: Iterable[Alarm],
) -> None:
    """`changed` were raised or ended in the span, and `active` stand at its end.

    `origin` names the finder, such as "rules" or "fuel". A rework replaces only what the same origin found.
    """
    found = {alarm.id(unit.id): alarm for alarm in changed}
    if span.rework:
        for alarm in active:
            key = alarm.id(unit.id)
            # Its end lies in a later day, whose results stand unless that day is reworked too.
            known_end = select(alarms.c.end_ms).where(alarms.c.id == key, alarms.c.end_ms >= span.stop_ms)
            found[key] = replace(alarm, end_ms=tx.scalar(known_end))
        in_span = (alarms.c.unit == unit.id) & alarms.c.raised_ms.between(span.start_ms, span.stop_ms - 1)
        for key in set(tx.scalars(select(alarms.c.id).where(in_span))) - found.keys():
            tx.execute(delete(alarms).where(alarms.c.id == key))
    else:
        # An older alarm is only ended, as a rework may just have replaced it.
        for key in [key for key, alarm in found.items() if alarm.raised_ms < span.start_ms]:
            still_active = (alarms.c.id == key) & alarms.c.end_ms.is_(None)
            tx.execute(update(alarms).where(still_active).values(end_ms=found.pop(key).end_ms))
    upsert(tx, alarms, [{"id": key, "unit": unit.id, **asdict(alarm)} for key, alarm in found.items()])
