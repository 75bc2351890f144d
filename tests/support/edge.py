"""For tests of the agent: rows to spool, and a stand-in for the collector."""

import numpy as np

from locowatch.collector.sequencing import Position, admit
from locowatch.edge.spool import entries_of
from locowatch.model.batch import Batch
from locowatch.wire.body import Body
from locowatch.wire.messages import Envelope

START_MS = 1_772_000_000_000


def rows(number, count=20):
    """The `number`th run of `count` seconds, with noise that does not compress."""
    noise = np.random.default_rng(number).integers(400, 2000, count)
    times = START_MS + 1000 * np.arange(number * count, (number + 1) * count)
    return Batch.from_columns(times, {"engine_speed_rpm": noise})


def fill(spool, numbers, count=20):
    for number in numbers:
        spool.append(entries_of(Body(rows(number, count))))


class Receiver:
    """The collector's own rule of sequence, with lists for a ledger."""

    def __init__(self):
        self.positions = {}
        self.bodies = []
        self.losses = []
        self.repeats = 0

    def take(self, payload):
        envelope = Envelope.decode(payload)
        admission = admit(envelope.spool, self.positions.get(envelope.spool, Position()), [envelope])
        self.positions[envelope.spool] = admission.position
        self.bodies += [each.body for each in admission.taken]
        self.losses += admission.losses
        self.repeats += admission.repeats
        return admission.ack()

    def drain(self, spool):
        while spool.backlog().batches:
            spool.retry_saving()
            if outgoing := spool.outgoing(1):
                ack = self.take(outgoing.payload)
                spool.acknowledge(ack.spool, ack.through, ack.end_ms)
        return self

    @property
    def times(self):
        return [time_ms for body in list(self.bodies) for time_ms in body.batch.time_ms.tolist()]

    def unexplained(self, row_count):
        """The times that neither arrived nor lie in a gap."""
        absent = set(range(START_MS, START_MS + 1000 * row_count, 1000)) - set(self.times)
        return [each for each in absent if not any(gap.start_ms <= each <= gap.end_ms for gap in self.losses)]
