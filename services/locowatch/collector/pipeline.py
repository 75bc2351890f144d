"""Messages in, acknowledgements out, with one transaction for a whole group of them."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from sqlalchemy import Connection, bindparam, select

from locowatch.collector.ingest import MAX_AHEAD_MS, Ingest
from locowatch.collector.intake import Message, Turn
from locowatch.collector.sequencing import Position, admit
from locowatch.collector.unit_summary import UnitSummary
from locowatch.model.base import ID_PATTERN
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.fleet import Unit
from locowatch.model.times import Clock, system_clock
from locowatch.site import Site
from locowatch.store.gaps import record_gap
from locowatch.store.ledger import Ledger, is_outage, savepoint, upsert
from locowatch.store.lifecycle.onboard import record_onboard
from locowatch.store.partitions import WHOLE_FLEET, Share
from locowatch.store.quarantine import put_in_quarantine
from locowatch.store.schema import spools
from locowatch.wire.body import Body, encode_pieces
from locowatch.wire.errors import WireError
from locowatch.wire.messages import Ack, Envelope, Status
from locowatch.wire.runs import Run
from locowatch.wire.topics import ROOT

log = logging.getLogger(__name__)

NOT_REGISTERED = "the unit is not registered at the depot; add it under 'units' in the fleet config"

_POSITIONS = select(spools.c.spool, spools.c.through, spools.c.end_ms, spools.c.reached_ms).where(
    spools.c.unit == bindparam("unit")
)


@dataclass
class Outcome:
    acks: list[tuple[str, Ack]] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    """Of "batches", "samples", "repeats" and "quarantined"."""
    decoded: dict[bytes, Batch] = field(default_factory=dict)


class Pipeline:
    def __init__(self, ledger: Ledger, site: Callable[[], Site], clock: Clock = system_clock) -> None:
        self._ledger = ledger
        self._site = site
        self._clock = clock

    def commit(self, turns: Iterable[Turn], share: Share = WHOLE_FLEET) -> Outcome:
        """When this returns, all that the acknowledgements cover is on disk."""
        total = Outcome()
        with self._ledger.write(share) as tx:
            for turn in turns:
                site = self._site()
                if turn.unit not in share and turn.unit in site.fleet.units:
                    # It has gone to another collector since it was queued, and its agent will send again.
                    continue
                visit = _Visit(tx, site, turn.unit, self._clock())
                try:
                    with savepoint(tx):
                        visit.handle(turn.messages)
                except Exception as error:
                    if is_outage(error) or tx.invalidated:
                        raise
                    # A fault of ours on one unit's data must not stop the fleet. The data stays in its spool.
                    log.exception("The messages of %r could not be handled", turn.unit)
                    visit.quarantine(
                        turn.messages[0], "internal_error", f"{type(error).__name__}; see the log"
                    )
                else:
                    total.acks += visit.outcome.acks
                    total.counts += visit.outcome.counts
                    total.decoded |= visit.outcome.decoded
        return total

    def add_samples(self, unit_id: str, batch: Batch, quiet: bool = False) -> None:
        """Validated samples that come from no spool. Adding them again changes no result."""
        site, now_ms = self._site(), self._clock()
        if unit_id not in site.fleet.units:
            raise InputError(f"{unit_id}: {NOT_REGISTERED}")
        arrivals = [Run(Body(piece), [encoded]) for piece, encoded in encode_pieces(Body(batch))]
        with self._ledger.write(Share.of(unit_id)) as tx:
            summary = UnitSummary(tx, unit_id)
            Ingest(tx, site, site.fleet.units[unit_id], summary, now_ms).add(arrivals, quiet)
            summary.save(tx)


class _Visit:
    """One unit's turn."""

    def __init__(self, tx: Connection, site: Site, unit_id: str, now_ms: int) -> None:
        self._tx, self._site, self._unit_id, self._now_ms = tx, site, unit_id, now_ms
        self.outcome = Outcome()

    def handle(self, messages: list[Message]) -> None:
        unit = self._site.fleet.units.get(self._unit_id)
        if unit is None:
            self._turn_away(messages)
            return
        summary = UnitSummary(self._tx, unit.id)
        by_spool = defaultdict(list)
        # A bundle's batches come by hand: they say nothing of the unit's link, and page nobody.
        imported = all(message.channel == "bundle" for message in messages)
        for message in messages:
            try:
                if message.channel == "status":
                    self._note_status(unit, message, summary)
                else:
                    envelope = Envelope.decode(message.payload)
                    by_spool[envelope.spool].append(envelope)
                    if not imported:
                        summary.heard(self._now_ms, "up")
            except WireError as error:
                self.quarantine(message, error.kind, str(error))
        for spool, envelopes in by_spool.items():
            self._take_batches(unit, spool, envelopes, summary, imported)
        summary.save(self._tx)

    def quarantine(self, message: Message, kind: str, reason: str) -> None:
        self.outcome.counts["quarantined"] += 1
        put_in_quarantine(
            self._tx,
            self._now_ms,
            unit=self._unit_id,
            topic=f"{ROOT}/{self._unit_id}/{message.channel}",
            kind=kind,
            reason=reason,
            payload=message.payload,
        )

    def _take_batches(
        self, unit: Unit, spool: str, envelopes: list[Envelope], summary: UnitSummary, quiet: bool
    ) -> None:
        key = {"unit": unit.id, "spool": spool}
        positions = {row.spool: Position(*row[1:]) for row in self._tx.execute(_POSITIONS, {"unit": unit.id})}
        own = positions.pop(spool, Position())
        others_ms = max((other.reached_ms or 0 for other in positions.values()), default=0)
        admission = admit(spool, own, envelopes, others_ms)
        if admission.refused:
            envelope, error = admission.refused
            self.quarantine(Message("data", envelope.encode()), error.kind, str(error))
        for loss in admission.losses:
            record_gap(self._tx, unit.id, "lost", *loss)
        if admission.taken:
            ingest = Ingest(self._tx, self._site, unit, summary, self._now_ms)
            samples = ingest.add(admission.taken, quiet)
            self.outcome.decoded |= ingest.decoded
            upsert(self._tx, spools, [key | admission.position._asdict()])
            batches = sum(len(run.encoded) for run in admission.taken)
            self.outcome.counts.update(samples=samples, batches=batches)
        self.outcome.counts.update(repeats=admission.repeats)
        self.outcome.acks.append((unit.id, admission.ack()))

    def _note_status(self, unit: Unit, message: Message, summary: UnitSummary) -> None:
        status = Status.decode(message.payload)
        summary.heard(self._now_ms, status.link)
        if status.link != "lost":
            summary.set_status(status.model_dump(mode="json", exclude={"latest", "alarms"}))
        if status.alarms:
            latest_ms = self._now_ms + MAX_AHEAD_MS
            for reason in record_onboard(self._tx, self._site, unit, status.alarms, self._now_ms, latest_ms):
                self.quarantine(message, "malformed", reason)
        if status.latest_ms is not None and status.latest_ms < self._now_ms + MAX_AHEAD_MS:
            describe = self._site.fleet.catalogue.describe
            summary.add_readings(
                {
                    name: (status.latest_ms, value)
                    for name, value in status.latest.items()
                    if describe(name).min <= value <= describe(name).max
                }
            )

    def _turn_away(self, messages: list[Message]) -> None:
        """The agent is told why, and is told to free nothing."""
        spool = None
        for message in messages:
            self.quarantine(message, "unknown_unit", NOT_REGISTERED)
            with suppress(WireError):
                spool = Envelope.decode(message.payload).spool
        if spool and re.fullmatch(ID_PATTERN, self._unit_id):
            self.outcome.acks.append((self._unit_id, Ack(spool=spool, through=0, reason=NOT_REGISTERED)))
