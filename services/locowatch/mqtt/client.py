"""A link to the broker that keeps itself up."""

import logging
import random
import socket
import ssl
import threading
import time
from collections.abc import Callable, Collection

from locowatch.model.link_config import BrokerLink
from locowatch.mqtt.buffered import BufferedClient
from locowatch.mqtt.connection import Connection, LinkDown
from locowatch.mqtt.tls import client_context

log = logging.getLogger(__name__)

FIRST_RETRY_S = 0.5
LONGEST_RETRY_S = 30.0
# Two agents with one id throw each other out; a link must last this long to earn a quick retry.
STABLE_S = 30.0
FLUSH_S = 2.0
CONNECT_TIMEOUT_S = 20.0


class Backoff:
    """Jittered, so that a fleet that lost its broker together does not come back together."""

    def __init__(self) -> None:
        self._ceiling = FIRST_RETRY_S

    def next_wait(self, lasted_s: float) -> float:
        """`lasted_s` is how long the link was up, or 0 if it never was."""
        if lasted_s >= STABLE_S:
            self._ceiling = FIRST_RETRY_S
        wait = random.uniform(self._ceiling / 2, self._ceiling)
        self._ceiling = min(2 * self._ceiling, LONGEST_RETRY_S)
        return wait


class MqttLink:
    """Safe to use from any thread. The callbacks run on the link's own, and hold it up while they do."""

    def __init__(
        self,
        link: BrokerLink,
        *,
        username: str,
        client_id: str,
        subscriptions: Collection[str],
        on_message: Callable[[str, bytes], None],
        on_connect: Callable[[], None] | None = None,
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self._link = link
        self._username = link.username or username
        self._client_id = client_id
        self._subscriptions = frozenset(subscriptions)
        self._on_message = on_message
        self._on_connect = on_connect
        self._will = will
        self._tls = client_context(link.tls) if link.tls else None
        self._address = f"{link.host}:{link.port}"
        self._connection: Connection | None = None
        self._up_since: float | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name=f"mqtt-{client_id}", daemon=True)
        self.problem: str | None = None
        """Why the link is down. None while it is up, and until the first attempt has failed."""

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Gives what is queued a moment to leave, then disconnects, so that no last will is sent."""
        self._stopping.set()
        if connection := self._connection:
            connection.finish(FLUSH_S)
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            # A name lookup or a handshake cannot be interrupted; the thread then ends on its own.
            self._thread.join(FLUSH_S + 2 if connection else 0.2)

    @property
    def connected(self) -> bool:
        """True once the subscriptions are granted, so that no answer to a message can be missed."""
        connection = self._connection
        return connection is not None and connection.ready

    @property
    def queued(self) -> int:
        """Messages published and not yet taken by the broker."""
        connection = self._connection
        return connection.queued if connection else 0

    def publish(self, topic: str, payload: bytes, qos: int = 1) -> bool:
        """Never blocks. False if the link is down or its queue is full; a lost link forgets its queue."""
        connection = self._connection
        return connection is not None and connection.offer(topic, payload, qos)

    def subscribe_to(self, subscriptions: frozenset[str]) -> None:
        """In place of those before, on this connection and on the next. It takes up to half a second."""
        self._subscriptions = subscriptions

    def _keep_up(self) -> None:
        backoff = Backoff()
        while not self._stopping.is_set():
            self._up_since = None
            try:
                self._connect_once()
            except LinkDown as error:
                self._report(str(error))
            except (OSError, UnicodeError) as error:
                self._report(_explain(error))
            except Exception as error:  # paho's boundary: whatever a peer sends, the link is tried again
                log.debug("MQTT client failed", exc_info=True)
                self._report(f"its answer could not be read ({error!r}); is this an MQTT port?")
            self._stopping.wait(backoff.next_wait(self._lasted_s()))

    def _lasted_s(self) -> float:
        return 0.0 if self._up_since is None else time.monotonic() - self._up_since

    def _connect_once(self) -> None:
        # A new client each time, because paho would send an old one's queue again.
        client = BufferedClient(self._client_id)
        password = self._link.password
        client.username_pw_set(self._username, password.get_secret_value() if password else None)
        client.connect_timeout = CONNECT_TIMEOUT_S
        if self._tls:
            client.tls_set_context(self._tls)
        if self._will:
            client.will_set(*self._will, qos=1)
        client.connect(self._link.host, self._link.port, self._link.keepalive_s)
        with Connection(client, lambda: self._subscriptions, self._came_up, self._deliver) as connection:
            self._connection = connection
            try:
                if self._stopping.is_set():
                    connection.finish(0)
                connection.run(CONNECT_TIMEOUT_S)
            finally:
                self._connection = None

    def _came_up(self) -> None:
        self._up_since = time.monotonic()
        self.problem = None
        log.info("Connected to the broker at %s as %s", self._address, self._username)
        if self._on_connect:
            try:
                self._on_connect()
            except Exception:  # the thread's boundary
                log.exception("Failed to act on the new connection")

    def _deliver(self, topic: str, payload: bytes) -> None:
        try:
            self._on_message(topic, payload)
        except Exception:  # the thread's boundary: one bad message must not stop the next
            log.exception("Failed to handle a message on %r", topic)

    def _report(self, cause: str) -> None:
        problem = f"broker {self._address}: {cause}"
        if problem != self.problem and not self._stopping.is_set():
            log.warning("No link to %s (trying again)", problem)
            self.problem = problem


def _explain(error: OSError | UnicodeError) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return (
                f"its certificate is not trusted ({error.verify_message.rstrip('.')}); "
                "check tls.ca_file, the host name and this machine's clock"
            )
        case ssl.SSLError() | ConnectionResetError():
            return (
                "the TLS handshake failed; does this port speak TLS, and does it want a client certificate?"
            )
        case socket.gaierror() | UnicodeError():
            return "the name lookup failed; check the host name and DNS"
        case ConnectionRefusedError():
            return "connection refused; is the broker running, and on this port?"
        case TimeoutError():
            return "no answer; check the network and the firewall"
        case _:
            return f"cannot be reached ({error.strerror or error})"
