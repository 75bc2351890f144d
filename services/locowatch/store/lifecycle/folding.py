"""Folds one unit's spells into alarms, and decides which of them are news."""

from dataclasses import asdict, replace
from functools import cached_property

from sqlalchemy import ColumnElement, Connection, case, delete, func, or_, select, update

from locowatch.model.alarm import Alarm
from locowatch.model.alarm_state import Event
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import HOUR_MS, MAX_TIME_MS, MINUTE_MS
from locowatch.site import Site
from locowatch.store.ledger import upsert
from locowatch.store.lifecycle.announce import announce, was_told_as
from locowatch.store.lifecycle.freeze_frames import drop_frame, plan_frame
from locowatch.store.lifecycle.record import AlarmRecord, add_to_trail, gravity, has_trail, load_records
from locowatch.store.queries.alarms import worst_first
from locowatch.store.tables.alarms import LINK, ON_BOARD, UNCONFIRMED, alarms, spells

# The agent's limits or saved state may differ from the depot's, and with them the times that it finds.
TWIN_SLACK_MS = 2 * MINUTE_MS
AGENTS_WORD = spells.c.origin.in_((ON_BOARD, UNCONFIRMED))
# Each of this origin's spells is an event of its own: a second theft is a second fault.
FUEL = "fuel"
# This origin judges a day only when a later one has begun, so its warnings are never late.
TRENDS = "trends"


def same_fault(unit: str, code: str, component: str) -> ColumnElement[bool]:
    return (spells.c.unit == unit) & (spells.c.code == code) & (spells.c.component == component)


class Folding:
    """Lives for one change to a unit's spells. Put them in the order of their starts, then `finish`."""

    def __init__(self, tx: Connection, site: Site, unit: Unit, span: Span) -> None:
        self._tx, self._site, self._unit, self._span = tx, site, unit, span
        self._quiet_ms = round(site.config.alarms.fold_within_h * HOUR_MS)
        self._records: dict[str, AlarmRecord] = {}
        self._searched: set[tuple[str, str]] = set()
        self._changed: set[str] = set()
        self._given_a_spell: set[str] = set()
        # By alarm: the newest spell that people may have to hear of, and why they hear of it again.
        self._news: dict[str, Alarm] = {}
        self._why: dict[str, str] = {}

    def put(self, origin: str, spell: Alarm) -> None:
        key = spell.id(self._unit.id)
        known = self._tx.execute(select(spells.c.alarm_id, spells.c.origin).where(spells.c.id == key)).first()
        alarm_id = known.alarm_id if known else None
        if origin != ON_BOARD and (known is None or known.origin == origin):
            alarm_id = self._replace_twin(spell, alarm_id)
        if alarm_id:
            record, repeat = self._record(alarm_id), False
        elif found := self._alarm_for(origin, spell, key):
            record, repeat = found, spell.start_ms > found.last_start_ms and found.id != key
        else:
            record = AlarmRecord(id=key, unit=self._unit.id, last_start_ms=spell.start_ms, **asdict(spell))
            self._records[key], repeat = record, False
        news = replace(spell, raised_ms=self._span.now_ms) if origin == TRENDS else spell
        self._weigh(record, news, new=not alarm_id, repeat=repeat)
        self._extend(record, spell)
        self._changed.add(record.id)
        self._given_a_spell.add(record.id)
        row = {"id": key, "unit": self._unit.id, "origin": origin, "alarm_id": record.id}
        reported_ms = self._span.now_ms if origin == ON_BOARD else None
        upsert(self._tx, spells, [row | asdict(spell) | {"reported_ms": reported_ms}])

    def end(self, origin: str, spell: Alarm) -> None:
        """Gives a stored spell the end and the engine hours that it lacks, and changes nothing else of it."""
        this = spells.c.id == spell.id(self._unit.id)
        if spell.engine_hours is not None:
            dating = update(spells).where(this, spells.c.engine_hours.is_(None))
            dating = dating.values(engine_hours=spell.engine_hours)
            if alarm_id := self._tx.scalar(dating.returning(spells.c.alarm_id)):
                self.touch(alarm_id)
        if spell.end_ms is None:
            return
        ending = update(spells).where(this, spells.c.end_ms.is_(None)).values(end_ms=spell.end_ms)
        if alarm_id := self._tx.scalar(ending.returning(spells.c.alarm_id)):
            if origin != ON_BOARD:
                self._replace_twin(spell, alarm_id)
            self._extend(self.touch(alarm_id), spell)

    def remove(self, spell_id: str) -> None:
        removal = delete(spells).where(spells.c.id == spell_id).returning(spells.c.alarm_id)
        if alarm_id := self._tx.scalar(removal):
            self.touch(alarm_id)

    def touch(self, alarm_id: str) -> AlarmRecord:
        """Has the alarm worked out again from its spells."""
        self._changed.add(alarm_id)
        return self._record(alarm_id)

    def finish(self) -> None:
        for record in [self._records[key] for key in sorted(self._changed)]:
            had_spells = record.count > 0
            if self._summarise(record):
                self._tell(record)
            elif record.notices or has_trail(self._tx, record.id):
                record.count = 0
                record.end_ms = record.raised_ms if record.end_ms is None else record.end_ms
                if had_spells:
                    add_to_trail(self._tx, record.id, self._span.now_ms, "withdrawn")
            else:
                self._delete(record)
                continue
            record.save(self._tx)

    def _record(self, alarm_id: str) -> AlarmRecord:
        if alarm_id not in self._records:
            [self._records[alarm_id]] = load_records(self._tx, alarms.c.id == alarm_id)
        return self._records[alarm_id]

    @cached_property
    def _agent_has_reported(self) -> bool:
        reported = select(spells.c.id).where(AGENTS_WORD, spells.c.unit == self._unit.id)
        return self._tx.scalar(reported.limit(1)) is not None

    def _replace_twin(self, spell: Alarm, alarm_id: str | None) -> str | None:
        """Removes what the agent reported of the same spell. Gives the alarm to which the spell belongs."""
        if not self._agent_has_reported:
            return alarm_id
        reach_ms = self._span.stop_ms + TWIN_SLACK_MS if spell.end_ms is None else spell.end_ms
        twins = select(spells.c.id, spells.c.alarm_id).where(
            AGENTS_WORD,
            same_fault(self._unit.id, spell.code, spell.component),
            spells.c.start_ms <= reach_ms,
            or_(spells.c.end_ms.is_(None), spells.c.end_ms >= spell.start_ms - TWIN_SLACK_MS),
        )
        for twin in self._tx.execute(twins.order_by(spells.c.start_ms)).all():
            self.remove(twin.id)
            alarm_id = alarm_id or twin.alarm_id
        return alarm_id

    def _alarm_for(self, origin: str, spell: Alarm, key: str) -> AlarmRecord | None:
        fault = (spell.code, spell.component)
        if fault not in self._searched:
            self._searched.add(fault)
            near = or_(
                alarms.c.end_ms.is_(None),
                alarms.c.end_ms >= spell.start_ms - self._quiet_ms,
                alarms.c.suppression.is_not(None),
            )
            same = (
                alarms.c.unit == self._unit.id,
                alarms.c.code == spell.code,
                alarms.c.component == spell.component,
            )
            self._records = {each.id: each for each in load_records(self._tx, *same, near)} | self._records
        alike = [record for record in self._records.values() if (record.code, record.component) == fault]
        if origin == FUEL:
            return self._alarm_for_event(alike, spell, key)
        takers = [record for record in alike if record.id == key or self._takes(record, spell)]
        if len(takers) > 1:
            return self._join(takers)
        return takers[0] if takers else None

    def _alarm_for_event(self, alike: list[AlarmRecord], spell: Alarm, key: str) -> AlarmRecord | None:
        """Its own from before late data moved it, or else one that people have set aside."""
        own = [record for record in alike if record.id == key]
        moved = [
            record
            for record in alike
            if self._span.rework
            and record.id not in self._given_a_spell
            and record.start_ms < spell.raised_ms
            and spell.start_ms < record.raised_ms
        ]
        moved.sort(key=lambda record: abs(record.start_ms - spell.start_ms))
        set_aside = [record for record in alike if record.suppression and self._takes(record, spell)]
        return next(iter(own + moved + set_aside), None)

    def _takes(self, record: AlarmRecord, spell: Alarm) -> bool:
        if (self._span.stop_ms if spell.end_ms is None else spell.end_ms) < record.start_ms - self._quiet_ms:
            return False
        end_ms = MAX_TIME_MS if record.end_ms is None else record.end_ms
        if record.closed_ms is not None:
            # Only what had already happened when it was closed.
            return spell.start_ms <= (end_ms if self._span.rework else record.last_start_ms)
        return record.suppression is not None or spell.start_ms <= end_ms + self._quiet_ms

    def _join(self, takers: list[AlarmRecord]) -> AlarmRecord:
        """A late spell bridges alarms that looked apart. Those with a trail of their own stay as they are."""
        handled = {record.id for record in takers if has_trail(self._tx, record.id)}
        takers.sort(key=lambda each: (each.id in handled, each.notices > 0, each.start_ms))
        kept = takers.pop()
        for record in takers:
            # A later one that people were told of must not vanish behind an earlier acknowledgement.
            awaited = record.notices > 0 and record.start_ms > kept.start_ms
            if record.id in handled or awaited or kept.closed_ms is not None:
                continue
            self._tx.execute(update(spells).where(spells.c.alarm_id == record.id).values(alarm_id=kept.id))
            kept.start_ms = min(kept.start_ms, record.start_ms)
            if record.last_start_ms > kept.last_start_ms:
                kept.last_start_ms, kept.end_ms = record.last_start_ms, record.end_ms
            self._delete(record)
        return kept

    def _weigh(self, record: AlarmRecord, spell: Alarm, new: bool, repeat: bool) -> None:
        if self._span.rework or record.suppression == "out_of_service" or record.closed_ms is not None:
            return
        worse = self._is_worse(record, spell)
        if record.suppression and not worse:
            return
        if worse or (repeat and record.acknowledged_ms is not None):
            record.end_suppression()
            record.call_again(self._tx)
            self._why[record.id] = (
                "It has become worse." if worse else "It is back after it was acknowledged."
            )
            event: Event = "worsened" if worse else "returned"
            add_to_trail(self._tx, record.id, self._span.now_ms, event, text=spell.evidence)
        if worse:
            record.severity, record.verdict = spell.severity, spell.verdict
        if new or worse:
            self._news[record.id] = spell

    def _is_worse(self, record: AlarmRecord, spell: Alarm) -> bool:
        """A fault that flaps between two grades becomes worse only once."""
        if gravity(spell) <= gravity(record) or spell.start_ms < record.last_start_ms:
            return False
        as_grave = select(spells.c.id).where(
            spells.c.alarm_id == record.id,
            spells.c.verdict == spell.verdict,
            spells.c.severity == spell.severity,
        )
        return not (self._tx.scalar(as_grave.limit(1)) and was_told_as(self._tx, record, spell.severity))

    def _extend(self, record: AlarmRecord, spell: Alarm) -> None:
        """Keeps its period good enough to place the next spell. `finish` works it out exactly."""
        record.start_ms = min(record.start_ms, spell.start_ms)
        if spell.start_ms < record.last_start_ms:
            return
        record.last_start_ms = spell.start_ms
        # During a rework it must go on covering the spells that are being replaced.
        if not self._span.rework or spell.end_ms is None:
            record.end_ms = spell.end_ms
        elif record.end_ms is not None:
            record.end_ms = max(record.end_ms, spell.end_ms)

    def _summarise(self, record: AlarmRecord) -> bool:
        """False if it has no spell left."""
        own = spells.c.alarm_id == record.id
        gravest = select(spells).where(own).order_by(*worst_first(spells), spells.c.start_ms).limit(1)
        lead = self._tx.execute(gravest).first()
        if lead is None:
            return False
        totals = select(
            func.count(),
            func.count(spells.c.end_ms),
            func.count(case((~AGENTS_WORD, 1))),
            func.min(spells.c.start_ms),
            func.max(spells.c.start_ms),
            func.max(spells.c.end_ms),
        )
        record.count, ended, confirmed, record.start_ms, record.last_start_ms, end_ms = self._tx.execute(
            totals.where(own)
        ).one()
        record.end_ms, record.confirmed = end_ms if ended == record.count else None, confirmed > 0
        for name in ("name", "severity", "verdict", "title", "evidence", "raised_ms", "engine_hours"):
            setattr(record, name, getattr(lead, name))
        if record.end_ms is None and lead.end_ms is not None:
            # The evidence stays that of the gravest spell, but only one that stands may stop a locomotive.
            standing = self._tx.execute(gravest.where(spells.c.end_ms.is_(None))).one()
            record.severity, record.verdict = standing.severity, standing.verdict
        # What tells of a silence is the minute before it.
        raised_ms = lead.start_ms if lead.origin == LINK else lead.raised_ms
        plan_frame(self._tx, record.id, record.unit, lead.start_ms, raised_ms)
        return True

    def _tell(self, record: AlarmRecord) -> None:
        spell = self._news.get(record.id)
        if spell and not (self._span.quiet or record.announced or record.acknowledged_ms is not None):
            announce(
                self._tx,
                self._site,
                self._unit,
                record,
                evidence=spell.evidence,
                time_ms=spell.raised_ms,
                now_ms=self._span.now_ms,
                why=self._why.get(record.id, ""),
            )

    def _delete(self, record: AlarmRecord) -> None:
        self._tx.execute(delete(alarms).where(alarms.c.id == record.id))
        drop_frame(self._tx, record.id)
        self._changed.discard(record.id)
        del self._records[record.id]
