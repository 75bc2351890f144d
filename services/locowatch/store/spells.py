"""Keeps the ledger's spells, and the alarms that fold them, in step with whatever finds them."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import Connection, select

from locowatch.model.alarm import Alarm
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.site import Site
from locowatch.store.lifecycle.folding import Folding
from locowatch.store.lifecycle.freeze_frames import retake_frames
from locowatch.store.tables.alarms import spells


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
    if not found and not span.rework:
        return
    folding = Folding(tx, site, unit, span)
    if span.rework:
        for alarm in active:
            key = alarm.id(unit.id)
            # Its end lies in a later day, whose results stand unless that day is reworked too.
            known_end = select(spells.c.end_ms).where(spells.c.id == key, spells.c.end_ms >= span.stop_ms)
            found[key] = replace(alarm, end_ms=tx.scalar(known_end))
        in_span = select(spells.c.id).where(
            spells.c.unit == unit.id,
            spells.c.origin == origin,
            spells.c.raised_ms.between(span.start_ms, span.stop_ms - 1),
        )
        for key in set(tx.scalars(in_span)) - found.keys():
            folding.remove(key)
        retake_frames(tx, unit.id, span)
    for alarm in sorted(found.values(), key=lambda alarm: alarm.start_ms):
        if span.rework or alarm.raised_ms >= span.start_ms:
            folding.put(origin, alarm)
        else:
            # An older spell is only ended, as a rework may just have replaced it.
            folding.end(origin, alarm)
    folding.finish()
