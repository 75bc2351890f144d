"""Clients for broker tests: the product's own, and a bare one for what that would never send."""

import socket
import struct
from contextlib import ExitStack

from locowatch.mqtt.client import MqttLink
from tests.support.processes import wait_for

DISCONNECT = b"\xe0\x00"


class Listener(MqttLink):
    """Keeps what it hears, as (topic, payload)."""

    def __init__(self, link, *subscriptions, **options):
        self.heard = []
        options = {"client_id": link.username, "on_message": lambda *each: self.heard.append(each)} | options
        super().__init__(link, username="unused", subscriptions=subscriptions, **options)

    def up(self):
        wait_for(lambda: self.connected, "the link", 30)
        return self

    def down(self):
        return wait_for(lambda: self.problem, "the link's problem", 30)

    def hear(self, payload):
        """Every payload so far, once `payload` is among them."""
        wait_for(lambda: any(each == payload for _, each in self.heard), payload[:40], 30)
        return [each for _, each in self.heard]


def text(value):
    value = value.encode() if isinstance(value, str) else value
    return struct.pack("!H", len(value)) + value


def header(first, length):
    digits = bytearray([first])
    while length > 127:
        digits.append(length & 127 | 128)
        length >>= 7
    return bytes([*digits, length])


def packet(first, body):
    return header(first, len(body)) + body


def connect_packet(user=None, password=None, client_id="any", will=None, keepalive=60, clean=True):
    flags = 0x80 * (user is not None) | 0x40 * (password is not None) | 0x04 * bool(will) | 0x02 * clean
    fields = [client_id, *(will or ()), *(each for each in (user, password) if each is not None)]
    return packet(0x10, text("MQTT") + struct.pack("!BBH", 4, flags, keepalive) + b"".join(map(text, fields)))


class BareClient:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=30)

    def send(self, data):
        self.socket.sendall(data)

    def read(self, size):
        received = b""
        while len(received) < size and (chunk := self.socket.recv(size - len(received))):
            received += chunk
        return received

    def connect(self, *arguments, **options):
        """Whether the broker lets it in."""
        self.send(connect_packet(*arguments, **options))
        return self.read(4)[3:] == b"\0"

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has taken the message."""
        self.send(packet(0x32 | retain, text(topic) + b"\0\1" + payload))
        assert self.read(4) == b"\x40\2\0\1"

    def subscribe(self, topic):
        self.send(packet(0x82, b"\0\1" + text(topic) + b"\1"))
        assert self.read(5)[:1] == b"\x90"

    def until_closed(self):
        received = b""
        try:
            while chunk := self.socket.recv(2**16):
                received += chunk
        except ConnectionResetError:
            pass
        return received

    def ping(self):
        """True if the answer is the very next thing to arrive."""
        self.send(b"\xc0\0")
        return self.read(2) == b"\xd0\0"

    def close(self):
        self.socket.close()


class Clients(ExitStack):
    """Makes clients, and ends them all."""

    def listener(self, link, *subscriptions, **options):
        listener = Listener(link, *subscriptions, **options)
        self.callback(listener.stop)
        listener.start()
        return listener

    def bare(self, port):
        client = BareClient(port)
        self.callback(client.close)
        return client

    def signed_in(self, link, **options):
        client = self.bare(link.port)
        assert client.connect(link.username, link.password.get_secret_value(), **options)
        return client
