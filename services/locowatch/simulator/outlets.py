"""The device's end of each kind of line, on pseudo-terminals and loopback."""

import os
import socket
import threading
import tty
from contextlib import suppress

from locowatch.model.transport_config import TcpServer, UdpListener

LOOPBACK = "127.0.0.1"


class Terminal:
    """A pseudo-terminal. As on a real line, bytes that nobody reads are lost."""

    def __init__(self) -> None:
        self.descriptor, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self.descriptor, False)
        self.device = os.ttyname(self._far_end)

    def send(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self.descriptor, data)

    def close(self) -> None:
        os.close(self.descriptor)
        os.close(self._far_end)


class Datagrams:
    def __init__(self) -> None:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind((LOOPBACK, 0))
            self.address = UdpListener(port=probe.getsockname()[1])
        self._socket = socket.socket(type=socket.SOCK_DGRAM)

    def send(self, data: bytes) -> None:
        self._socket.sendto(data, (LOOPBACK, self.address.port))

    def close(self) -> None:
        self._socket.close()


class StreamServer:
    """Sends the same bytes to whoever has connected."""

    def __init__(self) -> None:
        self._listener = socket.create_server((LOOPBACK, 0))
        self._clients: list[socket.socket] = []
        self.address = TcpServer(host=LOOPBACK, port=self._listener.getsockname()[1])
        threading.Thread(target=self._accept, daemon=True).start()

    def send(self, data: bytes) -> None:
        for client in list(self._clients):
            try:
                client.sendall(data)
            except OSError:
                self._clients.remove(client)
                client.close()

    def close(self) -> None:
        for each in (self._listener, *self._clients):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self) -> None:
        while self._listener.fileno() >= 0:
            with suppress(OSError):
                client, _ = self._listener.accept()
                client.settimeout(2)
                self._greet(client)
                self._clients.append(client)

    def _greet(self, client: socket.socket) -> None:
        """A plain stream starts at once."""


class MqttFeed(StreamServer):
    """As much of a broker as one subscriber needs. The depot's own carries only Locowatch's topics."""

    def __init__(self, topic: str) -> None:
        self._topic = topic.encode()
        super().__init__()

    def send(self, data: bytes) -> None:
        body, length = len(self._topic).to_bytes(2) + self._topic + data, bytearray()
        left = len(body)
        while left:
            left, digit = divmod(left, 128)
            length.append(digit | 128 * bool(left))
        # An answer to a ping goes with each record, so the subscriber's pings need not be read.
        super().send(b"\x30" + length + body + b"\xd0\x00")

    def _greet(self, client: socket.socket) -> None:
        self._packet(client)
        client.sendall(b"\x20\x02\x00\x00")
        client.sendall(b"\x90\x03" + self._packet(client)[:2] + b"\x00")

    @staticmethod
    def _packet(client: socket.socket) -> bytes:
        with client.makefile("rb") as stream:
            stream.read(1)
            length = 0
            for shift in (0, 7):
                digit = int.from_bytes(stream.read(1))
                length |= (digit & 127) << shift
                if digit < 128:
                    break
            return stream.read(length)
