"""Which batches of a spool are new. They are taken strictly in order, and a repeat changes nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from locowatch.collector.intake import MAX_MESSAGES_PER_TURN
from locowatch.model.times import DAY_MS, SECOND_MS
from locowatch.wire.body import Body, Gap, decode_bodies
from locowatch.wire.columns import MAX_CELLS
from locowatch.wire.errors import WireError
from locowatch.wire.fields import MAX_TEXT
from locowatch.wire.messages import Ack, Envelope

REPLACED = "the agent's spool was replaced; whatever the old one held of this time is lost"
# Bounds a turn's memory and time, however well its batches compress. The rest are asked for again.
_ROOM = MAX_MESSAGES_PER_TURN * MAX_CELLS


class Position(NamedTuple):
    """A row of the ledger's `spools`."""

    through: int = 0
    end_ms: int | None = None
    reached_ms: int | None = None


class Received(NamedTuple):
    body: Body
    encoded: bytes


class Loss(NamedTuple):
    start_ms: int
    end_ms: int
    rows: int | None
    reason: str


@dataclass
class Admission:
    spool: str
    position: Position
    taken: list[Received] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    repeats: int = 0
    missing: bool = False
    refused: tuple[Envelope, WireError] | None = None

    def ack(self) -> Ack:
        return Ack(
            spool=self.spool,
            through=self.position.through,
            end_ms=self.position.end_ms,
            missing=self.missing,
            refused=self.refused[0].sequence if self.refused else None,
            reason=str(self.refused[1])[:MAX_TEXT] if self.refused else None,
        )


def admit(spool: str, position: Position, envelopes: Iterable[Envelope], others_ms: int = 0) -> Admission:
    """`others_ms` is the latest time that the unit's other spools have reached, if it has any."""
    ordered = sorted(envelopes, key=lambda each: each.sequence)
    new = [envelope for envelope in ordered if envelope.sequence > position.through]
    admission = Admission(spool, position, repeats=len(ordered) - len(new))
    room = _ROOM
    bodies = decode_bodies([envelope.body for envelope in new])
    for envelope in new:
        if room <= 0:
            admission.missing = True
            break
        body, through = next(bodies), admission.position.through
        room -= _weight(body)
        if envelope.sequence <= through:
            admission.repeats += 1
        elif envelope.sequence not in (through + 1, envelope.floor):
            admission.missing = True
        elif isinstance(body, WireError):
            admission.refused = envelope, body
        else:
            _take(admission, envelope, body, others_ms)
    return admission


def _weight(body: Body | WireError) -> int:
    """In readings. A code, a gap or a further day costs many, and none weighs more than a full batch."""
    if isinstance(body, WireError):
        return MAX_CELLS
    batch = body.batch
    if len(batch) and batch.end_ms - batch.start_ms > DAY_MS:
        return MAX_CELLS
    notes = len(body.gaps) + len(batch.rejected) + sum(1 + len(report.codes) for report in batch.reports)
    return min(MAX_CELLS, batch.values.size + len(batch) + 128 * notes)


def _take(admission: Admission, envelope: Envelope, body: Body, others_ms: int) -> None:
    through, _, reached_ms = admission.position
    batch = body.batch
    admission.losses += [_still_lost(gap, reached_ms) for gap in body.gaps]
    if others_ms and (reached_ms or 0) <= others_ms:
        admission.losses += _between_spools(others_ms, body)
    skipped = envelope.sequence - through - 1
    if (
        skipped
        and not body.gaps
        and reached_ms is not None
        and len(batch)
        and batch.start_ms > reached_ms + 1
    ):
        reason = (
            f"{skipped} batches were acknowledged, but are not in this ledger; was it restored from a backup?"
        )
        admission.losses.append(Loss(reached_ms + 1, batch.start_ms - 1, None, reason))

    end_ms = batch.end_ms if len(batch) else None
    ends = [end for end in (end_ms, *(gap.end_ms for gap in body.gaps)) if end is not None]
    admission.position = Position(envelope.sequence, end_ms, max(ends, default=reached_ms))
    admission.taken.append(Received(body, envelope.body))
    admission.missing, admission.refused = False, None


def _between_spools(reached_ms: int, body: Body) -> list[Loss]:
    """A new spool knows nothing of the one before, so only the depot can see a hole between them."""
    times = body.batch.time_ms[:2].tolist()
    start_ms = min([*times, *(gap.start_ms for gap in body.gaps)], default=reached_ms)
    period_ms = times[1] - times[0] if len(times) > 1 else SECOND_MS
    if start_ms - reached_ms < 1.5 * period_ms:
        return []
    return [Loss(reached_ms + 1, start_ms - 1, None, REPLACED)]


def _still_lost(gap: Gap, reached_ms: int | None) -> Loss:
    """An agent cannot know which of the batches that it dropped had arrived unacknowledged."""
    if reached_ms is not None and gap.start_ms <= reached_ms < gap.end_ms:
        return Loss(reached_ms + 1, gap.end_ms, None, gap.reason)
    return Loss(gap.start_ms, gap.end_ms, gap.rows or None, gap.reason)
