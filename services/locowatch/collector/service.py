"""The running collector: its MQTT link and its worker threads."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, Counter, Gauge

from locowatch.collector.drain import Drain
from locowatch.collector.intake import Intake, Turn
from locowatch.collector.pipeline import Pipeline
from locowatch.collector.rework import Rework
from locowatch.model.errors import LocowatchError
from locowatch.model.link_config import BrokerLink
from locowatch.model.times import Clock
from locowatch.mqtt.client import MqttLink
from locowatch.site import Site
from locowatch.store.history.base import History
from locowatch.store.ledger import Ledger
from locowatch.store.partitions import WHOLE_FLEET, Share
from locowatch.store.samples import SampleReader
from locowatch.wire.errors import WireError
from locowatch.wire.messages import Ack, Status
from locowatch.wire.topics import COLLECTOR_USER, split_topic, topic
from locowatch.worker import Worker

if TYPE_CHECKING:
    from locowatch.collector.membership import Membership

log = logging.getLogger(__name__)

# A group stops taking turns after this long, which bounds the delay that a backlog adds to an alarm.
GROUP_S = 0.1
MAINTAIN_EVERY_S = 300
# On an orderly stop. What is left over waits safely in the ledger for the next start.
FINAL_DRAIN_S = 5

_COUNTERS = {
    "batches": "Batches committed",
    "samples": "Samples committed",
    "repeats": "Batches that had been committed before",
    "quarantined": "Messages put in quarantine",
    "deferred": "Messages left for the agent to send again, because the intake was full",
}


class Collector:
    def __init__(
        self,
        link: BrokerLink,
        site: Callable[[], Site],
        ledger: Ledger,
        history: History,
        metrics: CollectorRegistry,
        clock: Clock,
        membership: "Membership | None" = None,
    ) -> None:
        """Without `membership`, the whole fleet is its own."""
        self._membership = membership
        self.intake = Intake()
        self._clock = clock
        self._pipeline = Pipeline(ledger, site, clock)
        self._drain = Drain(ledger, history, site, clock)
        self._rework = Rework(ledger, SampleReader(ledger, history), site, clock)
        self._link = MqttLink(
            link,
            username=COLLECTOR_USER,
            client_id=link.username or COLLECTOR_USER,
            subscriptions=membership.topics() if membership else [topic("+", "data"), topic("+", "status")],
            on_message=self._receive,
        )
        self._committer = Worker("ledger", self._commit_group, idle_s=0)
        # A slow or absent InfluxDB holds up only these two.
        self._archivist = Worker("history", self._archive, idle_s=0.5)
        self._reworker = Worker("late data", lambda: self._rework.step(share=self._share()), idle_s=0.5)
        self._maintain_at = time.monotonic()
        self._counters = {
            name: Counter(f"locowatch_{name}", text, registry=metrics) for name, text in _COUNTERS.items()
        }
        queued = Gauge("locowatch_intake_bytes", "Messages waiting to be committed", registry=metrics)
        queued.set_function(lambda: self.intake.queued_bytes)

    def start(self) -> None:
        for worker in (self._committer, self._archivist, self._reworker):
            worker.start()
        self._link.start()

    def stop(self) -> None:
        self._committer.stop()
        self._link.stop()
        self._reworker.stop(timeout_s=2)
        if self._archivist.stop(timeout_s=FINAL_DRAIN_S) and not self._archivist.problem:
            deadline = time.monotonic() + FINAL_DRAIN_S
            try:
                while self._drain.step(everything=True, share=self._share()) and time.monotonic() < deadline:
                    pass
            except LocowatchError as error:
                log.warning("Some samples stay in the ledger until the next start: %s", error)

    def health(self) -> dict[str, str | None]:
        return {
            "broker": None if self._link.connected else self._link.problem or "connecting",
            "ledger": self._committer.problem,
            "history": self._archivist.problem or self._reworker.problem,
        }

    def follow_leases(self) -> None:
        if self._membership:
            self._link.subscribe_to(self._membership.topics())

    def _share(self) -> Share:
        return self._membership.share() if self._membership else WHOLE_FLEET

    def _receive(self, name: str, payload: bytes) -> None:
        parts = split_topic(name)
        if not parts or (self._membership and not self._membership.takes(parts[0])):
            return
        if not self.intake.put(*parts, payload):
            self._counters["deferred"].inc()
        elif parts[1] == "status" and b'"clock_query"' in payload:
            self._tell_time(parts[0], payload)

    def _tell_time(self, unit: str, payload: bytes) -> None:
        """At once, since any wait in the intake would count as an error of the unit's clock."""
        # The pipeline puts an unreadable status in quarantine.
        with suppress(WireError):
            if (query := Status.decode(payload).clock_query) is not None:
                self._link.publish(topic(unit, "ack"), Ack.telling_time(query, self._clock()).encode(), qos=0)

    def _commit_group(self) -> None:
        if not self.intake.wait(timeout_s=0.2):
            return
        outcome = self._pipeline.commit(self._turns(), self._share())
        self._drain.decoded.keep(outcome.decoded)
        for unit, ack in outcome.acks:
            # A lost acknowledgement only makes the batch come again, so it needs no receipt of its own.
            self._link.publish(topic(unit, "ack"), ack.encode(), qos=0)
        for name, count in outcome.counts.items():
            self._counters[name].inc(count)

    def _turns(self) -> Iterator[Turn]:
        deadline = time.monotonic() + GROUP_S
        while time.monotonic() < deadline and (turn := self.intake.take()):
            yield turn

    def _archive(self) -> bool:
        self._drain.step(share=self._share())
        if time.monotonic() >= self._maintain_at:
            self._maintain_at = time.monotonic() + MAINTAIN_EVERY_S
            self._drain.maintain(self._share())
        return self._drain.behind
