"""One connection, from CONNECT to its end. Only the thread in `run` touches paho."""

import contextlib
import selectors
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Self, cast

import paho.mqtt.client as paho
from paho.mqtt.reasoncodes import ReasonCode

from locowatch.mqtt.buffered import BufferedClient

MAX_QUEUED_MESSAGES = 10_000
MAX_QUEUED_BYTES = 16 * 2**20
MAX_IN_FLIGHT = 200
_READS_PER_TURN = 200
_TOPICS_PER_PACKET = 100
_TICK_S = 0.5


class LinkDown(Exception):
    """The message is the cause, in an installer's words."""


class Connection:
    def __init__(
        self,
        client: BufferedClient,
        subscriptions: Callable[[], frozenset[str]],
        on_ready: Callable[[], None],
        on_message: Callable[[str, bytes], None],
    ) -> None:
        """`client` has just opened its socket."""
        self.ready = False
        self.queued = 0
        self._client = client
        self._socket = cast(socket.socket, client.socket())
        self._subscriptions = subscriptions
        self._subscribed_to: frozenset[str] | None = None
        self._ungranted: dict[int | None, list[str]] = {}
        self._on_ready = on_ready
        self._on_message = on_message
        self._lock = threading.Lock()
        self._queued_bytes = 0
        self._waiting: deque[tuple[str, bytes, int]] = deque()
        self._sizes_in_flight: dict[int, int] = {}
        self._taken: list[int] = []
        self._cause: str | None = None
        self._finish_by: float | None = None
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        client.on_connect = self._answered
        client.on_subscribe = self._subscribed
        client.on_message = self._received
        client.on_publish = lambda _client, _data, mid, *_: self._taken.append(mid)
        client.on_disconnect = self._disconnected

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.ready = False
            for each in (self._socket, self._wake_reader, self._wake_writer):
                each.close()

    def offer(self, topic: str, payload: bytes, qos: int) -> bool:
        with self._lock:
            full = self.queued >= MAX_QUEUED_MESSAGES or self._queued_bytes + len(payload) > MAX_QUEUED_BYTES
            if full or not self.ready:
                return False
            self.queued += 1
            self._queued_bytes += len(payload)
            self._waiting.append((topic, payload, qos))
            if len(self._waiting) == 1:
                self._wake()
        return True

    def finish(self, within_s: float) -> None:
        with self._lock:
            self._finish_by = time.monotonic() + within_s
            self._wake()

    def _wake(self) -> None:
        with contextlib.suppress(OSError):  # already woken, or closed
            self._wake_writer.send(b"!")

    def run(self, handshake_s: float) -> None:
        """Returns after `finish`; any other end is a LinkDown."""
        client, stream = self._client, self._socket
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        ready_by = time.monotonic() + handshake_s
        # paho's own loop uses select(), which fails in a process with over 1,024 open files.
        with selectors.DefaultSelector() as selector:
            selector.register(self._wake_reader, selectors.EVENT_READ)
            selector.register(stream, selectors.EVENT_READ)
            while not self._finished():
                writing = bool(client.unsent) or client.want_write()
                selector.modify(stream, selectors.EVENT_READ | selectors.EVENT_WRITE * writing)
                unread = client.unread or (isinstance(stream, ssl.SSLSocket) and stream.pending())
                for key, _ in selector.select(0 if unread else _TICK_S):
                    if key.fileobj is self._wake_reader:
                        self._wake_reader.recv(4096)
                if not self._exchange() or self._cause or client.socket() is None:
                    raise self._down()
                if not self.ready and time.monotonic() > ready_by:
                    raise LinkDown("it accepts the connection but does not answer; is this an MQTT port?")
        self._say_goodbye()

    def _say_goodbye(self) -> None:
        # Closing with input unread resets the connection, and the broker may then miss DISCONNECT and
        # send the last will. paho closes at once, so a copy of the socket waits for the broker to.
        stream = self._socket
        with contextlib.suppress(OSError), socket.fromfd(stream.fileno(), stream.family, stream.type) as copy:
            self._client.disconnect()
            copy.settimeout(_TICK_S)
            give_up = time.monotonic() + _TICK_S
            while copy.recv(2**16) and time.monotonic() < give_up:
                pass

    def _exchange(self) -> bool:
        """False if the connection has failed."""
        client = self._client
        for _ in range(_READS_PER_TURN):
            if client.loop_read():
                return False
            if not client.unread:
                break
        self._follow_subscriptions()
        if client.loop_write() or client.loop_misc():
            return False
        self._send_waiting()
        try:
            client.flush()
        except OSError:
            return False
        return True

    def _finished(self) -> bool:
        return self._finish_by is not None and (not self.queued or time.monotonic() >= self._finish_by)

    def _send_waiting(self) -> None:
        while True:
            with self._lock:
                while self._taken:
                    self._queued_bytes -= self._sizes_in_flight.pop(self._taken.pop())
                    self.queued -= 1
                if not self._waiting or len(self._sizes_in_flight) >= MAX_IN_FLIGHT:
                    return
                topic, payload, qos = self._waiting.popleft()
            self._sizes_in_flight[self._client.publish(topic, payload, qos).mid] = len(payload)

    def _down(self) -> LinkDown:
        if self._cause:
            return LinkDown(self._cause)
        if self.ready:
            return LinkDown("the connection was lost")
        if isinstance(self._socket, ssl.SSLSocket):
            return LinkDown("it closed the connection without an answer; does it want a client certificate?")
        return LinkDown("it closed the connection without an answer; does this port need TLS?")

    def _answered(self, client: paho.Client, _data: Any, _flags: Any, reason: ReasonCode, _: Any) -> None:
        if reason in ("Not authorized", "Bad user name or password"):
            self._cause = f"wrong password, or it does not know the user {client.username!r}"
        elif reason.is_failure:
            self._cause = f"it refused the connection ({str(reason).lower()})"
        else:
            self._subscribed_to = frozenset()
            self._follow_subscriptions()
            self._become_ready()

    def _follow_subscriptions(self) -> None:
        before, wanted = self._subscribed_to, self._subscriptions()
        if before is None or before is wanted:
            return
        self._subscribed_to = wanted
        # The new ones first, so that a topic which both match is never without.
        for names in _packets(wanted - before):
            self._ungranted[self._client.subscribe([(name, 1) for name in names])[1]] = names
        for names in _packets(before - wanted):
            self._client.unsubscribe(names)

    def _subscribed(self, _client: Any, _data: Any, mid: int, answers: list[ReasonCode], _: Any) -> None:
        asked = self._ungranted.pop(mid)
        if denied := [name for name, each in zip(asked, answers, strict=True) if each.is_failure]:
            self._cause = f"subscription denied for {', '.join(denied[:4])}; check the user name and the ACL"
        else:
            self._become_ready()

    def _become_ready(self) -> None:
        if not (self.ready or self._ungranted or self._cause):
            self.ready = True
            self._on_ready()

    def _received(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        # A retained message is an old one, handed out again at each subscription.
        if not message.retain:
            self._on_message(message.topic, bytes(message.payload))

    def _disconnected(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _: Any) -> None:
        if reason == "Keep alive timeout":
            self._cause = "it stopped answering; check the network"


def _packets(names: frozenset[str]) -> Iterator[list[str]]:
    ordered = sorted(names)
    for start in range(0, len(ordered), _TOPICS_PER_PACKET):
        yield ordered[start : start + _TOPICS_PER_PACKET]
