"""Which batches of a spool are new. They are taken strictly in order, and a repeat changes nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from locowatch.wire.body import Body, Gap, decode_body
from locowatch.wire.errors import WireError
from locowatch.wire.fields import MAX_TEXT
from locowatch.wire.messages import Ack, Envelope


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


def admit(spool: str, position: Position, envelopes: Iterable[Envelope]) -> Admission:
    admission = Admission(spool, position)
    for envelope in sorted(envelopes, key=lambda each: each.sequence):
        through = admission.position.through
        if envelope.sequence <= through:
            admission.repeats += 1
        elif envelope.sequence not in (through + 1, envelope.floor):
            admission.missing = True
        else:
            try:
                _take(admission, envelope, decode_body(envelope.body))
            except WireError as error:
                admission.refused = envelope, error
    return admission


def _take(admission: Admission, envelope: Envelope, body: Body) -> None:
    through, _, reached_ms = admission.position
    batch = body.batch
    admission.losses += [_still_lost(gap, reached_ms) for gap in body.gaps]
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


def _still_lost(gap: Gap, reached_ms: int | None) -> Loss:
    """An agent cannot know which of the batches that it dropped had arrived unacknowledged."""
    if reached_ms is not None and gap.start_ms <= reached_ms < gap.end_ms:
        return Loss(reached_ms + 1, gap.end_ms, None, gap.reason)
    return Loss(gap.start_ms, gap.end_ms, gap.rows or None, gap.reason)
