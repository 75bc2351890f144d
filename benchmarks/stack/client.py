"""Just enough of MQTT 3.1.1 for one light process to hold thousands of connections."""

import asyncio
import struct

from tests.support.mqtt import packet, text

_CONNACK, _PUBLISH, _PUBACK, _SUBACK = 2, 3, 4, 9


class Client(asyncio.Protocol):
    """It publishes with QoS 1 and receives with QoS 0, as an agent does."""

    def __init__(self, name, password=None):
        self.name = name
        self.unconfirmed = 0
        self._password = password
        self._unread = b""
        self._packet_id = 0

    async def connect(self, port, subscription=None):
        loop = asyncio.get_running_loop()
        self.transport, _ = await loop.create_connection(lambda: self, "127.0.0.1", port)
        words = [self.name, self.name, self._password] if self._password else [self.name]
        flags = b"\xc2" if self._password else b"\x02"
        await self._ask(0x10, text("MQTT") + b"\x04" + flags + b"\x0e\x10" + b"".join(map(text, words)))
        if subscription:
            await self._ask(0x82, self._next_id() + text(subscription) + b"\x00")

    def publish(self, topic, payload):
        self.unconfirmed += 1
        self.transport.write(packet(0x32, text(topic) + self._next_id() + payload))
        return True

    def on_message(self, payload):
        pass

    def on_confirmed(self):
        pass

    def data_received(self, data):
        unread, offset = self._unread + data, 0
        while (bounds := _bounds(unread, offset)) and bounds[1] <= len(unread):
            self._handle(unread[offset] >> 4, unread[bounds[0] : bounds[1]])
            offset = bounds[1]
        self._unread = unread[offset:]

    def _handle(self, kind, rest):
        if kind == _PUBLISH:
            self.on_message(rest[2 + int.from_bytes(rest[:2]) :])
        elif kind == _PUBACK:
            self.unconfirmed -= 1
            self.on_confirmed()
        elif kind in (_CONNACK, _SUBACK):
            self._answer.set_result(rest[-1])

    async def _ask(self, header, rest):
        self._answer = asyncio.get_running_loop().create_future()
        self.transport.write(packet(header, rest))
        assert await self._answer == 0, f"the broker refused {self.name}"

    def _next_id(self):
        self._packet_id = self._packet_id % 65_535 + 1
        return struct.pack(">H", self._packet_id)


def _bounds(unread, offset):
    """Where the packet at `offset` starts and stops, after its length."""
    length = 0
    for place, octet in enumerate(unread[offset + 1 : offset + 5]):
        length |= (octet & 127) << 7 * place
        if octet < 128:
            return offset + 2 + place, offset + 2 + place + length
    return None
