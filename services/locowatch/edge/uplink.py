"""The thread that carries the spool to the depot, and tells it how the unit is."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable

from locowatch.edge.clock import SteadyClock
from locowatch.edge.report import Reporter
from locowatch.edge.sender import Sender
from locowatch.edge.spool import Spool
from locowatch.model.link_config import BrokerLink
from locowatch.mqtt.client import MqttLink
from locowatch.wire.errors import WireError
from locowatch.wire.messages import Ack, Status
from locowatch.wire.topics import topic

log = logging.getLogger(__name__)

HEARTBEAT_S = 60.0
BACKLOG_STATUS_S = 15.0
CLOSING_WAIT_S = 3.0
# The longest pauses between questions for the time: while data waits for the answer, and otherwise.
_ASK_S = 15.0
_ASK_CONFIRMED_S = 600.0
_MAX_WAITING_ACKS = 1_000
_BUSY_POLL_S = 0.5
_IDLE_POLL_S = 5.0


class Uplink:
    """Runs inside `with`."""

    def __init__(
        self,
        spool: Spool,
        unit: str,
        broker: BrokerLink,
        reporter: Reporter,
        clock: SteadyClock,
        on_time: Callable[[], None],
    ) -> None:
        """`on_time` is called when the clock has been told the depot's time."""
        self.reporter = reporter
        self._clock = clock
        self._on_time = on_time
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
        self._acks: deque[Ack] = deque(maxlen=_MAX_WAITING_ACKS)
        self._wake = threading.Event()
        self._connections = self._greeted = 0
        self._close_by: float | None = None
        self._published_at = self._status_at = self._alarms_at = self._ask_at = 0.0
        self._asked = 0
        self._told_of_backlog = self._told_time = self._was_confirmed = self._alarm = False
        self._told_states: list[str] = []
        self._thread = threading.Thread(target=self._run, name=f"uplink-{unit}", daemon=True)

    def __enter__(self) -> None:
        self._link.start()
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._close_by = time.monotonic() + CLOSING_WAIT_S
        self.wake()
        self._thread.join()
        self._send_status(self.reporter.status(closed=True))
        self._link.stop()

    def wake(self, alarm: bool = False) -> None:
        """There is something new to send. Word of an `alarm` goes first."""
        if alarm:
            self._alarm = True
        self._wake.set()

    @property
    def connected(self) -> bool:
        return self._link.connected

    @property
    def waiting_batches(self) -> int:
        return self._spool.backlog().batches

    @property
    def problem(self) -> str | None:
        """What keeps the spool from emptying, if anything is known to."""
        if not self._link.connected:
            return self._link.problem
        if self._sender.refusal:
            return f"the depot takes no data: {self._sender.refusal}"
        if self._sender.unanswered or (self._asked > 1 and not self._clock.confirmed_by):
            return "the broker is connected, but the collector does not answer; is `locowatch serve` running?"
        return None

    def _on_connect(self) -> None:
        self._connections += 1
        self.wake()

    def _on_message(self, _topic: str, payload: bytes) -> None:
        try:
            ack = Ack.decode(payload)
        except WireError as error:
            log.warning("Ignored an acknowledgement: %s", error)
            return
        if ack.clock_query is not None and ack.now_ms is not None:
            self._clock.heard_depot(ack.clock_query, ack.now_ms)
            self._told_time = True
        else:
            self._acks.append(ack)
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
            waiting = (self._sender.retry_at is not None or self._asked) and self._link.connected
            self._wake.wait(_BUSY_POLL_S if waiting or self._close_by else _IDLE_POLL_S)

    def _turn(self, now: float) -> None:
        unanswered = self._sender.unanswered
        while self._acks:
            self._sender.heard(self._acks.popleft(), now)
        if self._told_time:
            self._told_time = False
            self._on_time()
        self._spool.retry_saving()
        connections, busy = self._connections, self._link.queued > 0
        if not connections or not self._link.connected:
            return
        if greeting := connections != self._greeted:
            self._greeted, self._ask_at, self._asked = connections, now, 0
            self._sender.restart()
        # A collector that was away has missed the statuses too.
        self._report(now, greeting or (unanswered and not self._sender.unanswered))
        self._sender.send(now, busy)

    def _report(self, now: float, afresh: bool) -> None:
        reporter, confirmed = self.reporter, self._clock.confirmed_by is not None
        behind, since_s = reporter.behind, now - self._status_at
        alarm, self._alarm = self._alarm, False
        # Until the clock is confirmed, a status has neither live readings nor live alarms.
        afresh = afresh or (confirmed and not self._was_confirmed)
        self._was_confirmed = confirmed
        if not self._clock.wants_depot_time:
            self._ask_at, self._asked = now, 0
        ask = self._clock.wants_depot_time and now >= self._ask_at
        if alarm and not afresh:
            # Short, so that it crosses a slow link soon.
            status = reporter.status(readings=True, alarms=True)
        elif afresh or (behind and since_s >= BACKLOG_STATUS_S):
            if all_alarms := afresh or now - self._alarms_at >= HEARTBEAT_S:
                self._alarms_at = now
            status = reporter.status(readings=True, alarms=all_alarms, ended=True)
        elif (
            ask
            or (self._told_of_backlog and not behind)
            or now - self._published_at >= HEARTBEAT_S
            or self._sources_changed(since_s)
        ):
            status = reporter.status()
        else:
            return
        if ask:
            self._asked += 1
            self._ask_at = now + min(2 ** min(self._asked, 10), _ASK_CONFIRMED_S if confirmed else _ASK_S)
            status = status.model_copy(update={"clock_query": self._clock.monotonic()})
        self._send_status(status)

    def _sources_changed(self, since_s: float) -> bool:
        told = self._told_states
        if since_s < (_IDLE_POLL_S if "starting" in told else HEARTBEAT_S):
            return False
        return told != [source.state for source in self.reporter.sources()]

    def _send_status(self, status: Status) -> None:
        self._told_of_backlog = status.spool_batches > 0
        self._told_states = [source.state for source in status.sources]
        self._status_at = time.monotonic()
        self._publish(self._status_topic, status.encode())

    def _publish(self, name: str, payload: bytes) -> bool:
        self._published_at = time.monotonic()
        return self._link.publish(name, payload)
