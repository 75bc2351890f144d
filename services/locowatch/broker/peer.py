"""A client's socket as amqtt sees it, with the limits that amqtt lacks."""

import asyncio
import logging
import ssl
import time

from locowatch.broker.rules import MAX_PACKET_BYTES

log = logging.getLogger(__name__)

MAX_CONNECT_BYTES = 16 * 2**10
CONNECT_WITHIN_S = 20.0
_CHUNK_BYTES = 64 * 2**10
_MAX_LENGTH_BYTES = 4


class Peer:
    """amqtt's reader and writer adapter in one. It hands on whole packets only, of a checked size."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._received = bytearray()
        self._packet = b""
        self._position = 0
        self._unsent = bytearray()
        self._max_packet = MAX_CONNECT_BYTES
        self._max_backlog = MAX_PACKET_BYTES
        self._patience_s: float | None = None
        self._deadline = time.monotonic() + CONNECT_WITHIN_S
        self._cut = False
        self.name = str(self.get_peer_info()[0])

    def admit(self, name: str, keepalive_s: int, max_backlog: int) -> None:
        self.name = name
        self._max_packet = MAX_PACKET_BYTES
        self._max_backlog = max_backlog
        self._patience_s = 1.5 * keepalive_s or float("inf")
        self._deadline = time.monotonic() + self._patience_s

    @property
    def silent(self) -> bool:
        return time.monotonic() > self._deadline

    @property
    def congested(self) -> bool:
        return self._backlog() > self._max_backlog

    def _backlog(self) -> int:
        return len(self._unsent) + self._writer.transport.get_write_buffer_size()

    def cut(self, reason: str | None = None) -> None:
        """Ends the connection at once; amqtt's next read fails, and it sends the last will."""
        if self._cut:
            return
        if reason:
            log.warning("Disconnected %s from the broker: %s", self.name, reason)
        self._cut = True
        self._writer.transport.abort()

    async def read(self, n: int) -> bytes:
        if n and self._position == len(self._packet):
            self._packet, self._position = await self._next_packet(), 0
        if not 0 <= n <= len(self._packet) - self._position:
            self.cut("it sent a malformed packet")
        if self._cut:
            # amqtt swallows a reset or an end of file in mid-packet, and would read on for ever.
            raise ConnectionAbortedError
        self._position += n
        return self._packet[self._position - n : self._position]

    async def _next_packet(self) -> bytes:
        while not self._cut:
            size = self._announced_size()
            if size is not None and size > self._max_packet:
                self.cut(f"it announced a packet of over {self._max_packet} bytes")
            elif size is not None and size <= len(self._received):
                packet = bytes(self._received[:size])
                del self._received[:size]
                return packet
            else:
                await self._receive()
        return b""

    def _announced_size(self) -> int | None:
        length = 0
        for index, byte in enumerate(self._received[1 : 1 + _MAX_LENGTH_BYTES]):
            length |= (byte & 0x7F) << 7 * index
            if byte < 0x80:
                return 2 + index + length
        return self._max_packet + 1 if len(self._received) > _MAX_LENGTH_BYTES else None

    async def _receive(self) -> None:
        # amqtt starts a task per packet. They all run here, before more is read or the end is seen.
        await asyncio.sleep(0)
        try:
            chunk = await self._reader.read(_CHUNK_BYTES)
        except OSError:
            chunk = b""
        if not chunk:
            self.cut()
        elif self._patience_s:
            self._deadline = time.monotonic() + self._patience_s
        self._received += chunk

    def write(self, data: bytes) -> None:
        # One system call for all that a turn of the loop produces.
        if not self._unsent:
            asyncio.get_running_loop().call_soon(self._flush)
        self._unsent += data

    def _flush(self) -> None:
        if self._backlog() > self._max_backlog + 2 * MAX_PACKET_BYTES:
            self.cut("it does not read what it is sent")
        if self._unsent and not self._writer.is_closing():
            self._writer.write(bytes(self._unsent))
        self._unsent.clear()

    async def drain(self) -> None:
        """Never waits: a slow client must hold up nobody else."""

    async def close(self) -> None:
        self._flush()
        self.cut()

    def get_peer_info(self) -> tuple[str, int]:
        host, port, *_ = self._writer.get_extra_info("peername") or ("unknown", 0)
        return host, port

    def get_ssl_info(self) -> ssl.SSLObject | None:
        return None
