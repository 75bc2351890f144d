"""Locomotives played by one process: the agent's own send window, over a spool in memory."""

import asyncio
import secrets
import time
from collections import deque
from typing import NamedTuple

from benchmarks.stack import data
from benchmarks.stack.client import Client
from locowatch.edge.sender import Sender
from locowatch.edge.spool.spool import Outgoing
from locowatch.edge.uplink import BACKLOG_STATUS_S
from locowatch.wire.messages import Ack, Envelope, Status
from locowatch.wire.topics import topic
from tests.support.system import password_of

_POLL_S = 0.5
_BEHIND_BATCHES = 3


class Spooled(NamedTuple):
    body: bytes
    live_at: float | None
    """When it was closed, unless it is backlog."""


class MemorySpool:
    may_be_a_copy = False

    def __init__(self):
        self.id, self.floor = secrets.token_hex(8), 1
        self.batches = deque()
        self.waits = []
        """Of each live batch: when it was closed, and how long its acknowledgement took."""

    def outgoing(self, sequence):
        sequence = max(sequence, self.floor)
        if sequence - self.floor >= len(self.batches):
            return None
        body = self.batches[sequence - self.floor].body
        return Outgoing(sequence, Envelope(self.id, sequence, self.floor, body).encode())

    def acknowledge(self, _spool, through, _end_ms):
        while self.floor <= through:
            self.floor += 1
            if live_at := self.batches.popleft().live_at:
                self.waits.append((live_at, time.time() - live_at))


class Unit(Client):
    def __init__(self, name, first):
        """It plays the week from batch `first` on."""
        super().__init__(name, password_of(name))
        self.spool = MemorySpool()
        self.next = first
        self.connected = False
        self.untold = []
        """Alarms from before it connected, which the agent gives in its first status."""
        self._status_at, self._poll = 0.0, None
        self._sender = Sender(self.spool, lambda payload: self.publish(topic(name, "data"), payload))

    def fill(self, batches, end_ms):
        for start_ms in range(end_ms - batches * data.BATCH_MS, end_ms, data.BATCH_MS):
            self.spool.batches.append(Spooled(self.take(start_ms), None))

    def take(self, start_ms):
        self.next += 1
        return data.body(self.next - 1, start_ms)

    async def join(self, port):
        await self.connect(port, topic(self.name, "ack"))
        self.connected = True
        self.report(self.untold)
        self.send()

    def record(self, body):
        self.spool.batches.append(Spooled(body, time.time()))
        self.send()

    def report(self, alarms=()):
        self._status_at = time.monotonic()
        newest = data.week().values[:, self.next * data.ROWS - 1].tolist()
        status = Status(
            spool_batches=len(self.spool.batches) if self._behind else 0,
            latest_ms=round(time.time() * 1000),
            latest=dict(zip(data.SIGNALS, newest, strict=True)),
            alarms=list(alarms),
        )
        self.publish(topic(self.name, "status"), status.encode())

    def send(self):
        if self.connected:
            if self._behind and time.monotonic() - self._status_at >= BACKLOG_STATUS_S:
                self.report()
            self._sender.send(time.monotonic(), self.unconfirmed > 0)
            # As the agent's uplink does, it looks again half a second after whatever happened last.
            if self._poll:
                self._poll.cancel()
            if self._sender.retry_at is not None:
                self._poll = asyncio.get_running_loop().call_later(_POLL_S, self.send)

    def on_message(self, payload):
        ack = Ack.decode(payload)
        assert not ack.reason, ack
        self._sender.heard(ack, time.monotonic())
        self.send()

    @property
    def _behind(self):
        return len(self.spool.batches) >= _BEHIND_BATCHES


def names(count):
    return [f"u{number}" for number in range(count)]


def make_units(count, batches):
    """Each has a stretch of its own, with room for so many batches."""
    return [Unit(*each) for each in zip(names(count), data.spread(count, batches), strict=True)]


async def play(units, port):
    """Connects them all at once, and keeps them connected until cancelled."""
    try:
        await asyncio.gather(*(unit.join(port) for unit in units))
        await asyncio.Event().wait()
    finally:
        for unit in filter(lambda each: each.connected, units):
            unit.transport.close()


async def until(condition, what, timeout_s=600, every_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(every_s)
