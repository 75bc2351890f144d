"""amqtt's broker, made to keep our rules.

Its plugins cannot do that: it ends the session that holds a client id before it checks the newcomer's
password, sends last wills past the ACL, never enforces the keep-alive, and queues without limit. So this
module overrides private methods, which is why amqtt is pinned to one minor version.
"""

import asyncio
import itertools
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from amqtt.broker import Broker
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.mqtt.puback import PubackPacket
from amqtt.mqtt.publish import PublishPacket

from locowatch.broker.peer import Peer
from locowatch.broker.rules import MAX_BACKLOG_BYTES, MAX_PACKET_BYTES, may_read, may_write
from locowatch.model.base import ID_PATTERN
from locowatch.wire.topics import COLLECTOR_USER, ROOT

log = logging.getLogger(__name__)

MAX_WAITING_REQUESTS = 100
MAX_REMEMBERED_WARNINGS = 1000


@dataclass
class _Login:
    peer: Peer
    password: str = field(repr=False)
    ended: asyncio.Event = field(default_factory=asyncio.Event)


class _Handler(BrokerProtocolHandler):  # type: ignore[misc]
    """Passes a message on as it arrives, without amqtt's queues and their tasks."""

    route: Callable[[str, str, bytes, int], None]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # amqtt makes its own future too late, and then waits for ever if the client has already gone.
        self._gone: asyncio.Future[Any] = asyncio.get_running_loop().create_future()

    async def wait_disconnect(self) -> Any:
        return await self._gone

    async def handle_disconnect(self, packet: Any) -> None:
        """`packet` is None if the client went without a word."""
        if not self._gone.done():
            self._gone.set_result(packet)

    async def handle_connect(self, _packet: Any) -> None:
        self.writer.cut("it sent a second CONNECT")

    async def handle_publish(self, packet: Any) -> None:
        if packet.qos > 1:
            self.writer.cut("it published with QoS 2; use 0 or 1")
            return
        self.route(self.session.username, packet.topic_name, packet.data or b"", packet.qos)
        if packet.qos:
            self.writer.write(PubackPacket.build(packet.packet_id).to_bytes())

    async def handle_puback(self, _packet: Any) -> None:
        """Nothing is ever sent twice, so nothing waits for this."""

    async def handle_subscribe(self, packet: Any) -> None:
        self._limit(self._pending_subscriptions)
        await super().handle_subscribe(packet)

    async def handle_unsubscribe(self, packet: Any) -> None:
        self._limit(self._pending_unsubscriptions)
        await super().handle_unsubscribe(packet)

    def _limit(self, requests: asyncio.Queue[Any]) -> None:
        if requests.qsize() >= MAX_WAITING_REQUESTS:
            self.writer.cut("it floods the broker with subscriptions")


class FleetBroker(Broker):  # type: ignore[misc]
    """Has no listeners of its own: `serve` is given each connection."""

    def __init__(self, check_password: Callable[[str, str], bool]) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._check_password = check_password
        self._logins: dict[str, _Login] = {}
        self._packet_ids = itertools.cycle(range(1, 2**16))
        self._warned: set[str] = set()

    async def serve(self, peer: Peer) -> None:
        handler, session = await _Handler.init_from_connect(peer, peer, self.plugins_manager)
        user, password = session.username or "", session.password or ""
        if not (re.fullmatch(ID_PATTERN, user) and self._accepts(user, password)):
            self._warn_once(
                f"The broker refused {user[:64]!r} at {peer.name}: wrong password or unknown user"
            )
            peer.write(ConnackPacket.build(0, NOT_AUTHORIZED).to_bytes())
            return
        # The old connection's last will must go out before anything that the new one says.
        while old := self._logins.get(user):
            old.peer.cut()
            await old.ended.wait()
        login = self._logins[user] = _Login(peer, password)
        peer.admit(
            user, session.keep_alive, MAX_BACKLOG_BYTES if user == COLLECTOR_USER else MAX_PACKET_BYTES
        )
        session.client_id, session.clean_session, session.keep_alive = user, True, 0
        handler.route = self._route
        try:
            await self._handle_client_session(peer, peer, session, handler, None, "default")
        finally:
            del self._logins[user]
            try:
                await self._cleanup_session(user)
            finally:
                login.ended.set()

    def drop_revoked(self) -> None:
        for user, login in self._logins.items():
            if not self._accepts(user, login.password):
                login.peer.cut("its password is no longer valid")

    def _accepts(self, user: str, password: str) -> bool:
        try:
            return self._check_password(user, password)
        except Exception as error:  # noqa: BLE001 - the thread's boundary: a failed check admits nobody
            self._warn_once(f"The broker could not check the password of {user!r}: {error!r}")
            return False

    def _route(self, user: str, topic: str, payload: bytes, qos: int) -> None:
        if not may_write(user, topic):
            self._warn_once(f"The broker drops what {user} publishes on {topic[:120]!r}: not its topic")
            return
        # The ACL allows only these two filters, so there is no need to try every subscription.
        for topic_filter in (topic, f"{ROOT}/+/{topic.rpartition('/')[2]}"):
            for session, granted in self.subscriptions.get(topic_filter, ()):
                if not (login := self._logins.get(session.client_id)):
                    continue
                if login.peer.congested:
                    self._warn_once(f"The broker drops messages for {session.client_id}, which reads slowly")
                    continue
                level = min(qos, granted, 1)
                packet_id = next(self._packet_ids) if level else None
                login.peer.write(
                    PublishPacket.build(topic, payload, packet_id, False, level, False).to_bytes()
                )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            if len(self._warned) >= MAX_REMEMBERED_WARNINGS:
                self._warned.clear()
            self._warned.add(message)
            log.warning("%s", message)

    async def _authenticate(self, *_: Any) -> bool:
        """`serve` has done it."""
        return True

    async def _topic_filtering(self, session: Any, topic_filter: str, _action: Any) -> bool:
        """Only subscriptions come this way."""
        return may_read(session.username, topic_filter)

    async def _broadcast_message(self, session: Any, topic: str, data: bytes, qos: int | None = None) -> None:
        """Only last wills come this way."""
        self._route(session.username, topic, data or b"", qos or 0)

    async def retain_message(self, *_: Any) -> None:
        """Nothing is retained."""
