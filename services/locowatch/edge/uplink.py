"""The thread that carries the spool to the depot, and tells it how the unit is."""

import logging
import math
import threading
import time
from collections import deque
from importlib.metadata import version

from locowatch.edge.sender import Sender
from locowatch.edge.spool import Spool
from locowatch.model.batch import Batch
from locowatch.model.link_config import BrokerLink
from locowatch.mqtt.client import MqttLink
from locowatch.wire.body import MAX_SIGNALS
from locowatch.wire.errors import WireError
from locowatch.wire.messages import Ack, Status
from locowatch.wire.topics import topic

log = logging.getLogger(__name__)

HEARTBEAT_S = 60.0
BACKLOG_STATUS_S = 15.0
CLOSING_WAIT_S = 3.0
# In live running, one batch or two may be on their way.
_BACKLOG_BATCHES = 3
_MAX_WAITING_ACKS = 1_000
_BUSY_POLL_S = 0.5
_IDLE_POLL_S = 5.0


class Uplink:
    """Runs inside `with`."""

    def __init__(self, spool: Spool, unit: str, broker: BrokerLink) -> None:
        self._spool = spool
        self._data_topic = topic(unit, "data")
        self._status_topic = topic(unit, "status")
        self._link = MqttLink(
            broker,
            username=unit,
            client_id=unit,
            subscriptions=[topic(unit, "ack")],
            on_message=self._on_message,
            on_connect=self._on_connect,
            will=(self._status_topic, Status(link="lost").encode()),
        )
        self._sender = Sender(spool, lambda payload: self._publish(self._data_topic, payload))
        self._agent = f"locowatch {version('locowatch')}"
        self._acks: deque[Ack] = deque(maxlen=_MAX_WAITING_ACKS)
        self._wake = threading.Event()
        self._connections = self._greeted = 0
        self._close_by: float | None = None
        self._newest = Batch.empty()
        self._published_at = self._status_at = 0.0
        self._told_of_backlog = False
        self._thread = threading.Thread(target=self._run, name=f"uplink-{unit}", daemon=True)

    def __enter__(self) -> None:
        self._link.start()
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._close_by = time.monotonic() + CLOSING_WAIT_S
        self.wake()
        self._thread.join()
        self._send_status(Status(link="closed"))
        self._link.stop()

    def wake(self) -> None:
        """There is something new in the spool."""
        self._wake.set()

    def show(self, rows: Batch) -> None:
        """The last of these rows goes into the next status."""
        self._newest = rows

    @property
    def problem(self) -> str | None:
        """What keeps the spool from emptying, if anything is known to."""
        if not self._link.connected:
            return self._link.problem
        if self._sender.refusal:
            return f"the depot takes no data: {self._sender.refusal}"
        if self._sender.unanswered:
            return "the broker is connected, but the collector does not answer; is `locowatch serve` running?"
        return None

    def _on_connect(self) -> None:
        self._connections += 1
        self.wake()

    def _on_message(self, _topic: str, payload: bytes) -> None:
        try:
            self._acks.append(Ack.decode(payload))
        except WireError as error:
            log.warning("Ignored an acknowledgement: %s", error)
        self.wake()

    def _run(self) -> None:
        while True:
            self._wake.clear()
            try:
                self._turn(time.monotonic())
            except Exception:  # the thread's boundary: an agent that no longer sends is the worst outcome
                log.exception("The uplink failed, and goes on")
            now = time.monotonic()
            if self._close_by is not None and (
                now >= self._close_by or not self._link.connected or not self._spool.backlog().batches
            ):
                return
            waiting = self._sender.retry_at is not None and self._link.connected
            self._wake.wait(_BUSY_POLL_S if waiting or self._close_by else _IDLE_POLL_S)

    def _turn(self, now: float) -> None:
        while self._acks:
            self._sender.heard(self._acks.popleft(), now)
        self._spool.retry_saving()
        connections, busy = self._connections, self._link.queued > 0
        if not connections or not self._link.connected:
            return
        behind = self._spool.backlog().batches >= _BACKLOG_BATCHES
        if connections != self._greeted:
            self._greeted = connections
            self._sender.restart()
            self._send_status(self._readings())
        elif behind and now - self._status_at >= BACKLOG_STATUS_S:
            self._send_status(self._readings())
        elif (self._told_of_backlog and not behind) or now - self._published_at >= HEARTBEAT_S:
            self._send_status(Status())
        self._sender.send(now, busy)

    def _readings(self) -> Status:
        rows = self._newest
        if not len(rows):
            return Status()
        last = zip(rows.names[:MAX_SIGNALS], rows.values[:, -1].tolist(), strict=False)
        return Status(
            latest_ms=rows.end_ms, latest={name: value for name, value in last if math.isfinite(value)}
        )

    def _send_status(self, status: Status) -> None:
        """Adds what every status says, since each replaces the one before."""
        backlog = self._spool.backlog()
        self._told_of_backlog = backlog.batches >= _BACKLOG_BATCHES
        facts: dict[str, object] = {"agent": self._agent}
        # A batch or two on their way would stand as a backlog until the next status.
        if self._told_of_backlog or status.link == "closed":
            facts |= {
                "spool_batches": backlog.batches,
                "spool_bytes": backlog.bytes,
                "spool_oldest_ms": backlog.oldest_ms,
            }
        self._status_at = time.monotonic()
        self._publish(self._status_topic, status.model_copy(update=facts).encode())

    def _publish(self, name: str, payload: bytes) -> bool:
        self._published_at = time.monotonic()
        return self._link.publish(name, payload)
