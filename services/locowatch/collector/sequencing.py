"""Which batches of a spool are new. They are taken strictly in order, and a repeat changes nothing."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from locowatch.collector.intake import MAX_MESSAGES_PER_TURN
from locowatch.model.times import DAY_MS, SECOND_MS
from locowatch.wire.body import MAX_INFLATED_BYTES, Body, Gap
from locowatch.wire.columns import MAX_CELLS
from locowatch.wire.errors import WireError
from locowatch.wire.fields import MAX_TEXT
from locowatch.wire.messages import Ack, Envelope
from locowatch.wire.runs import Run, decode_runs

REPLACED = "the agent's spool was replaced; whatever the old one held of this time is lost"
# Bounds a turn's memory and time, however well its batches compress. The rest are asked for again.
_ROOM = MAX_MESSAGES_PER_TURN * MAX_CELLS


class Position(NamedTuple):
    """A row of the ledger's `spools`."""

    through: int = 0
    end_ms: int | None = None
    reached_ms: int | None = None


class Loss(NamedTuple):
    start_ms: int
    end_ms: int
    rows: int | None
    reason: str


@dataclass
class Admission:
    spool: str
    position: Position
    taken: list[Run] = field(default_factory=list)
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
    waiting = deque(sorted(envelopes, key=lambda each: each.sequence))
    admission, room = Admission(spool, position), _ROOM
    while waiting:
        first, through = waiting[0], admission.position.through
        if first.sequence <= through:
            admission.repeats += 1
        elif room <= 0 or first.sequence not in (through + 1, first.floor):
            admission.missing = True
        else:
            room = _take_in_order(admission, waiting, room, others_ms)
            continue
        waiting.popleft()
    return admission


def _take_in_order(admission: Admission, waiting: deque[Envelope], room: int, others_ms: int) -> int:
    """Takes the first envelope and what follows it without a break. Gives the room that is left."""
    following = [waiting[0]]
    for envelope in waiting:
        if envelope.sequence == following[-1].sequence + 1:
            following.append(envelope)
    for run in decode_runs([envelope.body for envelope in following]):
        if isinstance(run, WireError):
            admission.refused = waiting.popleft(), run
            return room - MAX_CELLS
        for place, each in enumerate(_apart_if_behind(run, admission.position, others_ms)):
            _take(admission, waiting[0].sequence + place, each, others_ms)
        passed = 0
        while waiting and waiting[0].sequence <= admission.position.through:
            waiting.popleft()
            passed += 1
        admission.repeats += passed - len(run.encoded)
        if (room := room - _weight(run)) <= 0:
            break
    return room


def _apart_if_behind(run: Run, position: Position, others_ms: int) -> list[Run]:
    """While a spool has not passed the others, any of its batches may follow a hole."""
    batch, reached_ms = run.body.batch, position.reached_ms or 0
    behind = others_ms and (reached_ms <= others_ms or (len(batch) and batch.start_ms <= others_ms))
    return run.singly() if behind else [run]


def _weight(run: Run) -> int:
    """In readings. A code, a gap or a further day costs many, and none weighs more than a full batch."""
    body, batch = run.body, run.body.batch
    if len(batch) and batch.end_ms - batch.start_ms > DAY_MS:
        return MAX_CELLS
    notes = len(body.gaps) + len(batch.rejected) + sum(1 + len(report.codes) for report in batch.reports)
    read = run.inflated_bytes * MAX_CELLS // MAX_INFLATED_BYTES
    return min(MAX_CELLS, max(read, batch.values.size + len(batch) + 128 * notes))


def _take(admission: Admission, sequence: int, run: Run, others_ms: int) -> None:
    through, end_ms, reached_ms = admission.position
    body, batch = run.body, run.body.batch
    # Where the clock has stepped back behind the other spools, `reached_ms` has not followed it.
    last_ms = end_ms if end_ms is not None and end_ms <= others_ms else reached_ms
    admission.losses += [_still_lost(gap, last_ms) for gap in body.gaps]
    if others_ms and (reached_ms or 0) <= others_ms:
        admission.losses += _between_spools(others_ms, body)
    skipped = sequence - through - 1
    if skipped and not body.gaps and last_ms is not None and len(batch) and batch.start_ms > last_ms + 1:
        reason = (
            f"{skipped} batches were acknowledged, but are not in this ledger; was it restored from a backup?"
        )
        admission.losses.append(Loss(last_ms + 1, batch.start_ms - 1, None, reason))

    end_ms = batch.end_ms if len(batch) else None
    ends = [end for end in (end_ms, *(gap.end_ms for gap in body.gaps)) if end is not None]
    # A spool that has passed the others stays past them when its clock steps back.
    if ends and not max(ends) <= others_ms < (reached_ms or 0):
        reached_ms = max(ends)
    admission.position = Position(sequence + len(run.encoded) - 1, end_ms, reached_ms)
    admission.taken.append(run)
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
