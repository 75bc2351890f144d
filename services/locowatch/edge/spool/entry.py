"""One spooled body, and the period that it stands for."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

from locowatch.edge.clock import Stamp
from locowatch.wire.body import Body, Gap, encode_body, encode_pieces
from locowatch.wire.errors import WireError
from locowatch.wire.fields import MAX_TEXT

log = logging.getLogger(__name__)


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
    boot_id: str | None = None
    monotonic_ms: int | None = None
    """When the first row was taken, in that boot. None for rows that were not sampled live."""


def gap_entry(period: Period, reason: str) -> Entry:
    return Entry(encode_body(Body(gaps=(Gap(*period, reason[:MAX_TEXT]),))), period, is_gap=True)


def entries_of(body: Body, stamp: Stamp | None = None) -> Iterator[Entry]:
    """As many as the limits of the wire ask for. Rows that no message can hold become a gap."""
    batch, done = body.batch, 0
    if not len(batch):
        return
    try:
        for piece, encoded in encode_pieces(body):
            entry = Entry(encoded, Period(piece.start_ms, piece.end_ms, len(piece)))
            if stamp:
                entry = entry._replace(boot_id=stamp.boot_id, monotonic_ms=piece.start_ms - stamp.offset_ms)
            done += len(piece)
            yield entry
    except WireError as error:
        log.error("%d rows cannot be sent: %s", len(batch) - done, error)
        rest = Period(int(batch.time_ms[done]), batch.end_ms, len(batch) - done)
        yield gap_entry(rest, f"the rows did not fit a message: {error}")
