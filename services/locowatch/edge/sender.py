"""Which batch to send when. It knows no network and no clock."""

import logging
import random
from collections.abc import Callable
from dataclasses import dataclass

from locowatch.edge.spool import Spool
from locowatch.wire.messages import Ack

log = logging.getLogger(__name__)

MAX_WINDOW_BATCHES = 256
MIN_WINDOW_BYTES = 4_000
MAX_WINDOW_BYTES = 1_000_000
# The window grows while answers take at most this much longer than the quickest, so that on a slow link
# little stands before an alarm.
MAX_QUEUE_S = 0.4
# What the broker had taken this soon waited at the depot, where an alarm goes first. A busy depot does more
# with long runs of batches, so the window then grows until its answers take `_BUSY_DEPOT_S`.
_CROSSED_S = 0.6
_BUSY_DEPOT_S = 2.0
_LONGEST_ROUND_TRIP_S = 2.5
FIRST_TIMEOUT_S = 4.0
LONGEST_TIMEOUT_S = 30.0
# What the collector is given after the broker has taken the last message.
GRACE_S = 2.0


@dataclass(slots=True)
class _Sent:
    size: int
    first_at: float
    crossed_soon: bool = False


class Sender:
    """Go-back-N over the spool. Times are seconds on any monotonic clock."""

    def __init__(self, spool: Spool, publish: Callable[[bytes], bool]) -> None:
        self._spool = spool
        self._publish = publish
        self.refusal: str | None = None
        """Why the depot takes nothing, if it has said so."""
        self.restart()

    def restart(self) -> None:
        """Forgets what was sent, as a new connection does."""
        self._spool_id = self._spool.id
        self._next = 1
        self._sent: dict[int, _Sent] = {}
        self._window_bytes = MIN_WINDOW_BYTES
        self._timeout_s = FIRST_TIMEOUT_S
        self._quickest_s = _LONGEST_ROUND_TRIP_S
        self._went_back_to: int | None = None
        self.unanswered = False
        """After a time-out, only the oldest batch is sent until an answer comes."""
        self.retry_at: float | None = None

    def heard(self, ack: Ack, now: float) -> None:
        spool = self._spool
        if ack.spool != spool.id:
            return
        floor = spool.floor
        spool.acknowledge(ack.spool, ack.through, ack.end_ms)
        # A spool that has just found itself to be a restored copy has a new id.
        if ack.spool != spool.id:
            return
        if ack.through >= floor and spool.floor > floor:
            self._advance(ack.through, now)
        if ack.refused is not None:
            if spool.set_aside(ack.refused, ack.reason or "no reason given"):
                self._go_back()
        elif ack.reason and not ack.through:
            if ack.reason != self.refusal:
                log.warning("The depot takes no data: %s. It stays in the spool", ack.reason)
            self.refusal = ack.reason
        elif ack.missing and self._went_back_to != spool.floor:
            # Every batch behind the lost one draws the same answer; only the first counts.
            self._go_back()

    def send(self, now: float, link_busy: bool) -> None:
        """`link_busy` says that earlier messages have not reached the broker yet."""
        if self._spool_id != self._spool.id:
            self.restart()
        if not link_busy:
            for sent in self._sent.values():
                sent.crossed_soon |= now - sent.first_at <= _CROSSED_S
        if self.retry_at is not None:
            if link_busy:
                self.retry_at = max(self.retry_at, now + GRACE_S)
            elif now >= self.retry_at:
                self._timeout_s = min(2 * self._timeout_s, LONGEST_TIMEOUT_S)
                self._window_bytes = MIN_WINDOW_BYTES
                self._next, self.retry_at, self.unanswered = 1, None, True
        self._fill_window(now)

    def _fill_window(self, now: float) -> None:
        floor = self._spool.floor
        self._sent = {sequence: sent for sequence, sent in self._sent.items() if sequence >= floor}
        flying = [sent.size for sequence, sent in self._sent.items() if sequence < self._next]
        # If a copy sent past the depot's place, one answer could free batches that were taken for repeats.
        most = 1 if self.unanswered or self._spool.may_be_a_copy else MAX_WINDOW_BATCHES
        if self.unanswered and self.retry_at is not None:
            return
        while len(flying) < most and sum(flying) < self._window_bytes:
            outgoing = self._spool.outgoing(self._next)
            if outgoing is None or self._spool.id != self._spool_id or not self._publish(outgoing.payload):
                break
            sequence, size = outgoing.sequence, len(outgoing.payload)
            self._sent.setdefault(sequence, _Sent(size, now))
            flying.append(size)
            self._next = sequence + 1
        if flying and self.retry_at is None:
            self.retry_at = now + self._timeout_s * random.uniform(0.7, 1)

    def _advance(self, through: int, now: float) -> None:
        self.refusal, self.retry_at, self.unanswered = None, None, False
        done = [self._sent.pop(sequence) for sequence in list(self._sent) if sequence <= through]
        took_s = now - done[-1].first_at if done else 0
        self._timeout_s = max(FIRST_TIMEOUT_S, min(2 * took_s, LONGEST_TIMEOUT_S))
        if done:
            self._quickest_s = min(self._quickest_s, took_s)
        at_depot = done and done[-1].crossed_soon and took_s < _BUSY_DEPOT_S
        if at_depot or took_s < self._quickest_s + MAX_QUEUE_S:
            self._window_bytes = min(self._window_bytes + sum(sent.size for sent in done), MAX_WINDOW_BYTES)
        else:
            self._window_bytes = max(self._window_bytes // 2, MIN_WINDOW_BYTES)

    def _go_back(self) -> None:
        self._next = self._went_back_to = self._spool.floor
        self.retry_at, self.unanswered = None, False
