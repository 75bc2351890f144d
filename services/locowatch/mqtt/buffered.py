"""paho with few system calls.

paho makes five or so for each message. Each gives up the interpreter's lock, and while another thread
computes, getting it back takes milliseconds: a busy collector would read a few hundred messages a second.
"""

import contextlib

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

_CHUNK_BYTES = 256 * 2**10


class BufferedClient(paho.Client):
    """Writes nothing until `flush`, and must be read until `unread` is empty."""

    def __init__(self, client_id: str) -> None:
        self.unread = bytearray()
        self.unsent = bytearray()
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=True,
            protocol=paho.MQTTv311,
            reconnect_on_failure=False,
        )
        # The connection keeps the window.
        self.max_inflight_messages = 0

    def flush(self) -> None:
        with contextlib.suppress(BlockingIOError):
            while self.unsent:
                del self.unsent[: super()._sock_send(bytes(self.unsent))]

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self.unread:
            self.unread += super()._sock_recv(_CHUNK_BYTES)
        taken = bytes(self.unread[:bufsize])
        del self.unread[:bufsize]
        return taken

    def _sock_send(self, buf: bytes | bytearray) -> int:
        if len(self.unsent) >= _CHUNK_BYTES:
            raise BlockingIOError
        self.unsent += buf
        return len(buf)

    def _sock_close(self) -> None:
        # paho closes as soon as it has written DISCONNECT.
        with contextlib.suppress(OSError):
            self.flush()
        super()._sock_close()
