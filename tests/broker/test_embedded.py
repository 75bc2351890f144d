import logging
import random
import socket
import threading
from contextlib import suppress

import pytest

from locowatch.broker import fleet_broker, peer
from locowatch.broker.embedded import EmbeddedBroker
from locowatch.model.errors import LocowatchError
from locowatch.model.fleet_config import EmbeddedBrokerConfig, ServerTls
from locowatch.wire.topics import topic
from tests.support.certificates import Certificates
from tests.support.embedded_broker import Embedded
from tests.support.mqtt import DISCONNECT, connect_packet, header, packet, text
from tests.support.processes import free_port, listening

DATA = topic("one", "data")


@pytest.fixture
def broker(tmp_path):
    with Embedded(tmp_path, {"one": "word", "+": "word", "collector": "word"}) as running:
        yield running


def test_a_taken_port_is_named(broker):
    with pytest.raises(LocowatchError, match=f"127.0.0.1:{broker.port}: the port is taken"):
        EmbeddedBroker(EmbeddedBrokerConfig(port=broker.port), lambda *_: True).start()


@pytest.mark.parametrize(
    ("key", "complaint"), [("missing.key", "cannot read key_file"), ("b/server.key", "not a certificate and")]
)
def test_a_bad_tls_file_is_named(tmp_path, key, complaint):
    Certificates(tmp_path / "b")
    tls = ServerTls(cert_file=Certificates(tmp_path / "a").server.cert_file, key_file=tmp_path / key)
    with pytest.raises(LocowatchError, match=complaint):
        EmbeddedBroker(EmbeddedBrokerConfig(port=free_port(), tls=tls), lambda *_: True).start()


@pytest.mark.parametrize("tls", [False, True])
def test_coming_going_and_stopping_are_quiet(tmp_path, clients, caplog, tls):
    caplog.set_level(logging.INFO)
    threads = set(threading.enumerate())
    with Embedded(tmp_path, {"one": "word"}, tls=tls) as broker:
        assert listening(broker.port)
        clients.listener(broker.link("one")).up().stop()
        clients.signed_in(broker.link("collector")).close()
        still_there = clients.signed_in(broker.link("collector"))
        clients.bare(broker.port)
    assert still_there.until_closed() == b""
    assert not listening(broker.port)
    assert set(threading.enumerate()) <= threads
    assert [each for each in caplog.messages if not each.startswith("Connected")] == []


@pytest.mark.parametrize("user", ["+", "collector"])
def test_the_password_check_cannot_hand_out_wider_rights(broker, clients, user):
    assert not clients.bare(broker.port).connect(user, "word")


def test_a_failing_password_check_lets_nobody_in_and_is_logged_once(broker, clients, caplog):
    users, broker.users = broker.users, None
    assert not clients.bare(broker.port).connect("one", "word")
    assert not clients.bare(broker.port).connect("one", "word")
    assert sum("could not check" in each for each in caplog.messages) == 1
    broker.users = users
    clients.signed_in(broker.link("one"))


def test_nothing_is_kept_for_a_client_that_has_gone(broker, clients):
    away = clients.signed_in(broker.link("collector"), clean=False)
    away.subscribe(topic("+", "data"))
    away.send(DISCONNECT)
    away.until_closed()
    clients.signed_in(broker.link("one")).publish(DATA, b"meanwhile", retain=True)
    back = clients.signed_in(broker.link("collector"), clean=False)
    back.subscribe(topic("+", "data"))
    assert back.ping()


def test_a_stalled_collector_has_a_bounded_backlog(broker, clients, monkeypatch, caplog):
    monkeypatch.setattr(fleet_broker, "MAX_BACKLOG_BYTES", 2**20)
    collector = clients.signed_in(broker.link("collector"))
    collector.subscribe(topic("+", "data"))
    unit = clients.signed_in(broker.link("one"))
    for _ in range(80):
        unit.publish(DATA, bytes(500_000))
    assert caplog.messages == ["The broker drops messages for collector, which reads slowly"]


def test_a_stranger_gets_little_room_and_little_time(broker, clients, monkeypatch):
    greedy = clients.bare(broker.port)
    greedy.send(header(0x10, peer.MAX_CONNECT_BYTES))
    assert greedy.until_closed() == b""
    monkeypatch.setattr(peer, "CONNECT_WITHIN_S", 0.1)
    assert clients.bare(broker.port).until_closed() == b""


def test_malformed_packets_lock_nobody_out(broker, clients):
    chance = random.Random(1)
    collector = clients.listener(broker.link("collector"), topic("+", "data")).up()
    hello = connect_packet("one", "word")
    streams = [b"GET / HTTP/1.1\r\n\r\n", hello + hello, hello + b"\x30" + b"\xff" * 5]
    streams.append(hello + packet(0x82, b"\0\1" + text("#") + b"\0") * 500)
    for first in range(0, 256, 2):
        damaged = packet(first, chance.randbytes(chance.randrange(8)))
        streams += [damaged, hello + damaged]
    for stream in streams:
        client = clients.bare(broker.port)
        client.send(stream)
        with suppress(OSError):
            client.socket.shutdown(socket.SHUT_WR)
        client.until_closed()
    clients.signed_in(broker.link("one")).publish(DATA, b"good")
    assert collector.hear(b"good") == [b"good"]
