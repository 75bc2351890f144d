"""One spooled body, and the period that it stands for."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from locowatch.wire.body import Body, Gap, decode_body, encode_body, encode_pieces
from locowatch.wire.errors import WireError
from locowatch.wire.fields import MAX_TEXT

log = logging.getLogger(__name__)


class Stamp(NamedTuple):
    """Ties times to a stretch of the clock that never steps, so that they can be worked out again."""

    stretch: str
    offset_ms: int
    """What was added to that clock to give them."""


class Period(NamedTuple):
    start_ms: int
    end_ms: int
    rows: int = 0
    """0 where the number is not known."""

    def joined(self, other: "Period | None") -> "Period":
        if other is None:
            return self
        rows = self.rows + other.rows if self.rows and other.rows else 0
        return Period(min(self.start_ms, other.start_ms), max(self.end_ms, other.end_ms), rows)


class Entry(NamedTuple):
    body: bytes
    period: Period
    is_gap: bool = False
    stamp: Stamp | None = None
    """None for rows that were not sampled live."""

    def moved(self, by_ms: int, unsure: bool) -> "Entry":
        if not by_ms and not unsure:
            return self
        period = Period(self.period.start_ms + by_ms, self.period.end_ms + by_ms, self.period.rows)
        try:
            body = decode_body(self.body)
            gaps = tuple(Gap(*period, gap.reason) for gap in body.gaps)
            moved = replace(body, batch=body.batch.shifted(by_ms), gaps=gaps, clock_unsure=unsure)
            return Entry(encode_body(moved), period, self.is_gap)
        except WireError as error:
            log.error("A batch goes with the times at which it was recorded: %s", error)
            return self


def gap_entry(period: Period, reason: str, stamp: Stamp | None = None) -> Entry:
    return Entry(encode_body(Body(gaps=(Gap(*period, reason[:MAX_TEXT]),))), period, True, stamp)


def entries_of(body: Body, stamp: Stamp | None = None) -> Iterator[Entry]:
    """As many as the limits of the wire ask for. Rows that no message can hold become a gap."""
    batch, done = body.batch, 0
    if not len(batch):
        return
    try:
        for piece, encoded in encode_pieces(body):
            done += len(piece)
            yield Entry(encoded, Period(piece.start_ms, piece.end_ms, len(piece)), stamp=stamp)
    except WireError as error:
        log.error("%d rows cannot be sent: %s", len(batch) - done, error)
        rest = Period(int(batch.time_ms[done]), batch.end_ms, len(batch) - done)
        yield gap_entry(rest, f"the rows did not fit a message: {error}", stamp)
