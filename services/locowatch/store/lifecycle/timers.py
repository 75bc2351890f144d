"""The changes of state that time brings. Each looks before it writes, as most rounds find nothing."""

from sqlalchemy import ColumnElement, Connection, exists, select

from locowatch.model.alarm_state import Event
from locowatch.model.times import MINUTE_MS
from locowatch.site import Site
from locowatch.store.ledger import Ledger
from locowatch.store.lifecycle import onboard
from locowatch.store.lifecycle.announce import announce
from locowatch.store.lifecycle.record import AlarmRecord, add_to_trail, load_records
from locowatch.store.schema import periods, progress, units
from locowatch.store.tables.alarms import RULES, alarms, spells

# A fault that the samples still show this long after it was closed has not been cured.
REOPEN_AFTER_MS = 15 * MINUTE_MS
# A unit that was heard, and whose samples reach, this close to now shows how things stand.
LIVE_MS = 5 * MINUTE_MS


def expire_shelves(ledger: Ledger, site: Site, now_ms: int) -> None:
    due = (alarms.c.state == "shelved", alarms.c.shelved_until_ms <= now_ms)
    if _any(ledger, *due):
        with ledger.write() as tx:
            for record in load_records(tx, *due):
                record.end_suppression()
                _bring_back(tx, site, record, now_ms, "shelf_expired", "Its time on the shelf is over.")


def reopen_uncured(ledger: Ledger, site: Site, now_ms: int) -> None:
    """Only the rules' findings: a trend, for one, needs days to show that a repair has worked."""
    due = (
        alarms.c.end_ms.is_(None),
        alarms.c.closed_ms.is_not(None),
        exists().where(
            progress.c.unit == alarms.c.unit, progress.c.through_ms > alarms.c.closed_ms + REOPEN_AFTER_MS
        ),
        exists().where(spells.c.alarm_id == alarms.c.id, spells.c.end_ms.is_(None), spells.c.origin == RULES),
    )
    if _any(ledger, *due):
        with ledger.write() as tx:
            for record in load_records(tx, *due):
                record.closed_ms = record.closed_by = record.cause = None
                _bring_back(tx, site, record, now_ms, "reopened", "It was closed, but has not cleared.")


def tell_standing(ledger: Ledger, site: Site, now_ms: int) -> None:
    """A fault that began in late or imported data is news once the live unit still has it."""
    live_ms = now_ms - LIVE_MS
    due = (
        alarms.c.state == "unacknowledged",
        ~alarms.c.announced,
        exists().where(units.c.id == alarms.c.unit, units.c.last_seen_ms >= live_ms),
        exists().where(progress.c.unit == alarms.c.unit, progress.c.through_ms >= live_ms),
        # Until the last day is reworked, a spell may only lack its end.
        ~exists().where(periods.c.unit == alarms.c.unit, periods.c.stale_ms >= 0),
        exists().where(spells.c.alarm_id == alarms.c.id, spells.c.end_ms.is_(None), spells.c.origin == RULES),
    )
    if _any(ledger, *due):
        with ledger.write() as tx:
            for record in load_records(tx, *due):
                _announce(tx, site, record, now_ms, "It began in late or imported data, and is still there.")
                record.save(tx)


def settle_onboard(ledger: Ledger, site: Site, now_ms: int) -> None:
    with ledger.read() as tx:
        if not any(
            onboard.is_due(row, now_ms) and row["unit"] in site.fleet.units for row in onboard.unsettled(tx)
        ):
            return
    with ledger.write() as tx:
        for row in onboard.unsettled(tx):
            if onboard.is_due(row, now_ms) and (unit := site.fleet.units.get(row["unit"])):
                onboard.settle(tx, site, unit, row, now_ms)


def _any(ledger: Ledger, *conditions: ColumnElement[bool]) -> bool:
    with ledger.read() as tx:
        return tx.scalar(select(alarms.c.id).where(*conditions).limit(1)) is not None


def _bring_back(tx: Connection, site: Site, record: AlarmRecord, now_ms: int, event: Event, why: str) -> None:
    add_to_trail(tx, record.id, now_ms, event)
    if record.end_ms is None:
        record.call_again(tx)
        _announce(tx, site, record, now_ms, why)
    record.save(tx)


def _announce(tx: Connection, site: Site, record: AlarmRecord, now_ms: int, why: str) -> None:
    if unit := site.fleet.units.get(record.unit):
        announce(tx, site, unit, record, evidence=record.evidence, time_ms=now_ms, now_ms=now_ms, why=why)
