"""A TCP proxy on loopback that reads MQTT, so that a fault can be timed by a message."""

import socket
import struct
import threading
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from locowatch.wire.body import decode_body
from locowatch.wire.messages import Ack, Envelope
from tests.support.mqtt import packet, text

_PUBLISH, _PUBACK = 3, 4


class Publish(NamedTuple):
    topic: str
    number: bytes
    """Empty at QoS 0."""
    payload: bytes
    raw: bytes

    @property
    def channel(self):
        return self.topic.rpartition("/")[2]

    def copy(self):
        """At QoS 0, so that it draws no second PUBACK."""
        return packet(0x30, text(self.topic) + self.payload)


class Side:
    """One of a connection's two sockets."""

    def __init__(self, connection):
        self.socket = connection
        self.deaf = False
        self._sending = threading.Lock()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data):
        with self._sending, suppress(OSError):
            if not self.deaf:
                self.socket.sendall(data)

    def confirm(self, message):
        if message.number:
            self.send(packet(_PUBACK << 4, message.number))

    def shut(self, how=socket.SHUT_RDWR):
        with suppress(OSError):
            self.socket.shutdown(how)

    def packets(self):
        """Each as its first byte, its body and all of it."""
        with suppress(OSError, IndexError), self.socket.makefile("rb") as stream:
            while True:
                first, length, shift = stream.read(1)[0], 0, 0
                while (digit := stream.read(1)[0]) & 128:
                    length, shift = length | (digit & 127) << shift, shift + 7
                length |= digit << shift
                if len(body := stream.read(length)) < length:
                    return
                yield first, body, packet(first, body)


class Link:
    """With `trust_broker`, the broker's PUBACK frees a batch, in place of the collector's acknowledgement."""

    def __init__(self, broker_port, on_ack=lambda ack: None, trust_broker=False):
        self._broker_port, self._on_ack, self._trust_broker = broker_port, on_ack, trust_broker
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.passed = {"data": deque(maxlen=20), "ack": deque(maxlen=20)}
        self.moving = threading.Event()
        self.moving.set()
        self.sprung = threading.Event()
        self._lock = threading.Lock()
        self._trap = None
        self._down = False
        self._sides = set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.take_down()
        self.moving.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def arm(self, channel, trap):
        """`trap(message, sender, receiver)` handles that channel's messages until it returns true."""
        with self._lock:
            self.sprung.clear()
            self._trap = channel, trap

    def disarm(self):
        with self._lock:
            self._trap = None
            return self.sprung.is_set()

    def take_down(self):
        with self._lock:
            self._down = True
            for side in self._sides:
                side.shut()

    def bring_up(self):
        self._down = False

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self._listener.accept()[0],), daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError), socket.create_connection(("127.0.0.1", self._broker_port)) as broker:
            sides, unconfirmed = (Side(client), Side(broker)), {}
            with self._lock:
                if self._down:
                    return
                self._sides.update(sides)
            back = threading.Thread(target=self._pump, args=(*sides[::-1], unconfirmed), daemon=True)
            back.start()
            self._pump(*sides, unconfirmed)
            back.join()
            with self._lock:
                self._sides.difference_update(sides)

    def _pump(self, sender, receiver, unconfirmed):
        for first, body, raw in sender.packets():
            self.moving.wait()
            if first >> 4 == _PUBLISH:
                message = _read_publish(first, body, raw)
                if self._trust_broker and message.channel == "data":
                    unconfirmed[message.number] = message
                self._pass_on(message, sender, receiver)
                continue
            receiver.send(raw)
            if first >> 4 == _PUBACK and (taken := unconfirmed.pop(body, None)):
                self._acknowledge(taken, receiver)
        sender.shut()
        receiver.shut()

    def _pass_on(self, message, sender, receiver):
        if message.channel == "ack" and (ack := Ack.decode(message.payload)).now_ms is None:
            if self._trust_broker:
                return
            self._on_ack(ack)
        with self._lock:
            channel, trap = self._trap or (None, None)
            if channel != message.channel:
                receiver.send(message.raw)
            elif trap(message, sender, receiver):
                self._trap = None
                self.sprung.set()
            if message.channel in self.passed:
                self.passed[message.channel].append(message)

    def _acknowledge(self, message, agent):
        envelope = Envelope.decode(message.payload)
        batch = decode_body(envelope.body).batch
        ack = Ack(spool=envelope.spool, through=envelope.sequence, end_ms=batch.end_ms if batch else None)
        self._on_ack(ack)
        agent.send(packet(0x30, text(message.topic.removesuffix("data") + "ack") + ack.encode()))


def _read_publish(first, body, raw):
    topic_end = 2 + struct.unpack_from("!H", body)[0]
    payload_start = topic_end + (2 if first & 6 else 0)
    return Publish(body[2:topic_end].decode(), body[topic_end:payload_start], body[payload_start:], raw)
