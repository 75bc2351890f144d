"""The broker that runs inside the server when no other is named."""

import asyncio
import errno
import hmac
import logging
import secrets
import socket
import ssl
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cached_property

from pydantic import SecretStr

from locowatch.broker.fleet_broker import FleetBroker
from locowatch.broker.peer import CONNECT_WITHIN_S, Peer
from locowatch.model.errors import LocowatchError
from locowatch.model.fleet_config import EmbeddedBrokerConfig
from locowatch.model.link_config import BrokerLink
from locowatch.mqtt.tls import load_identity
from locowatch.wire.topics import COLLECTOR_USER

log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"
MAX_CONNECTIONS = 10_000
SWEEP_S = 1.0
_ACCEPT_BACKLOG = 1024


class EmbeddedBroker:
    """Starts once. `check_password` must be quick: it is asked again each second for every connected unit."""

    def __init__(self, config: EmbeddedBrokerConfig, check_password: Callable[[str, str], bool]) -> None:
        self._config = config
        self._check_unit = check_password
        self._collector_password = secrets.token_urlsafe(32)
        self._peers: dict[Peer, asyncio.Task[None]] = {}
        self._stopping = asyncio.Event()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._thread: threading.Thread | None = None

    @cached_property
    def _private_listener(self) -> socket.socket:
        return socket.create_server((LOOPBACK, 0))

    def collector_link(self) -> BrokerLink:
        """A plain loopback port of the collector's own, whatever the public one is. Valid before `start`."""
        return BrokerLink(
            host=LOOPBACK,
            port=self._private_listener.getsockname()[1],
            username=COLLECTOR_USER,
            password=SecretStr(self._collector_password),
        )

    def start(self) -> None:
        """Returns once the broker listens."""
        # Both report every ordinary disconnect. What an installer needs, we log ourselves.
        for name in ("amqtt", "transitions"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        listening: Future[asyncio.AbstractEventLoop] = Future()
        main = self._run(self._private_listener, listening)
        self._thread = threading.Thread(target=asyncio.run, args=(main,), name="broker", daemon=True)
        self._thread.start()
        self._loop = listening.result()

    def stop(self) -> None:
        loop, self._loop = self._loop, None
        if loop and self._thread:
            loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(5)
        self._private_listener.close()

    def _check_password(self, user: str, password: str) -> bool:
        if user == COLLECTOR_USER:
            return hmac.compare_digest(password.encode(), self._collector_password.encode())
        return bool(password) and self._check_unit(user, password)

    async def _run(self, private: socket.socket, listening: Future[asyncio.AbstractEventLoop]) -> None:
        try:
            self._broker = FleetBroker(self._check_password)
            servers = [await self._listen(), await asyncio.start_server(self._accept, sock=private)]
        except Exception as error:  # noqa: BLE001 - the thread's boundary: `start` raises it
            private.close()
            listening.set_exception(error)
            return
        listening.set_result(asyncio.get_running_loop())
        sweeper = asyncio.create_task(self._sweep())
        await self._stopping.wait()
        sweeper.cancel()
        for server in servers:
            server.close()
        for peer in self._peers:
            peer.cut()
        await asyncio.gather(*self._peers.values())

    async def _listen(self) -> asyncio.Server:
        host, port, context = self._config.host, self._config.port, None
        if tls := self._config.tls:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            load_identity(context, tls.cert_file, tls.key_file)
        try:
            return await asyncio.start_server(
                self._accept,
                host,
                port,
                backlog=_ACCEPT_BACKLOG,
                ssl=context,
                ssl_handshake_timeout=CONNECT_WITHIN_S if context else None,
            )
        except (OSError, UnicodeError) as error:
            cause = f"{error}; check broker.embedded.host and broker.embedded.port"
            if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
                cause = (
                    "the port is taken; choose another with broker.embedded.port, "
                    "or name the broker that runs there under broker.external"
                )
            raise LocowatchError(f"the embedded broker cannot listen on {host}:{port}: {cause}") from None

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = Peer(reader, writer)
        if len(self._peers) >= MAX_CONNECTIONS or self._stopping.is_set():
            peer.cut()
            return
        # asyncio does this itself only for the listeners that it has opened.
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers[peer] = asyncio.create_task(self._serve(peer))

    async def _serve(self, peer: Peer) -> None:
        try:
            await self._broker.serve(peer)
        except Exception:  # amqtt's boundary: it raises all sorts at a client that does not speak MQTT
            log.debug("The connection from %s failed", peer.name, exc_info=True)
        finally:
            del self._peers[peer]
            await peer.close()

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(SWEEP_S)
            self._broker.drop_revoked()
            for peer in self._peers:
                if peer.silent:
                    peer.cut()
