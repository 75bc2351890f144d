import socket
import subprocess
import sys
import threading

import pytest
from cryptography.hazmat.primitives import serialization

from locowatch.model.errors import ConfigError
from locowatch.model.link_config import BrokerLink, ClientTls
from locowatch.mqtt import client, connection
from locowatch.wire.topics import topic
from tests.support.certificates import Certificates
from tests.support.embedded_broker import Embedded
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt import Clients, Listener
from tests.support.processes import wait_for

USERS = {"collector": "c-word", "one": "1-word"}
DATA = topic("one", "data")


@pytest.fixture
def clients(monkeypatch):
    monkeypatch.setattr(client, "FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(client, "LONGEST_RETRY_S", 0.1)
    with Clients() as made:
        yield made


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, USERS) as running:
        yield running


def test_it_waits_for_a_broker_that_is_down_and_says_so_once(tmp_path, clients, caplog, monkeypatch):
    waits = []
    monkeypatch.setattr(client.Backoff, "next_wait", lambda *_: waits.append(1) or 0.02)
    broker = Mosquitto(tmp_path, USERS)
    unit = clients.listener(broker.link("one"))
    assert "connection refused" in unit.down()
    assert not unit.publish(DATA, b"early")
    wait_for(lambda: len(waits) > 3)
    assert len(caplog.messages) == 1
    with broker:
        wait_for(lambda: unit.connected and unit.problem is None)


def test_the_queue_is_bounded_and_does_not_survive_a_reconnect(broker, clients, monkeypatch):
    monkeypatch.setattr(connection, "MAX_QUEUED_MESSAGES", 30)
    connects, go_on = [], threading.Event()

    def hold_the_link():
        connects.append(1)
        go_on.wait(30)

    unit = clients.listener(broker.link("one"), on_connect=hold_the_link).up()
    assert not unit.publish(DATA, bytes(connection.MAX_QUEUED_BYTES + 1))
    assert [unit.publish(DATA, b"old") for _ in range(31)] == [True] * 30 + [False]
    assert unit.queued == 30
    broker.kill()
    broker.start()
    collector = clients.listener(broker.link("collector"), DATA).up()
    go_on.set()
    wait_for(lambda: len(connects) == 2)
    assert unit.queued == 0
    assert unit.publish(DATA, b"new", qos=0)
    assert collector.hear(b"new") == [b"new"]
    wait_for(lambda: unit.queued == 0)


def test_it_subscribes_again_and_renews_its_will(broker, clients):
    connects = []
    will = (topic("one", "status"), b"gone")
    unit = clients.listener(
        broker.link("one"), topic("one", "ack"), will=will, on_connect=lambda: connects.append(1)
    )
    wait_for(lambda: connects)
    broker.kill()
    broker.start()
    wait_for(lambda: len(connects) == 2)
    collector = clients.listener(broker.link("collector"), will[0]).up()
    collector.publish(topic("one", "ack"), b"ack")
    assert unit.hear(b"ack") == [b"ack"]
    clients.signed_in(broker.link("one"))
    assert collector.hear(b"gone")[0] == b"gone"


def test_subscriptions_change_on_a_live_link(broker, clients):
    status = topic("one", "status")
    unit = clients.listener(broker.link("one")).up()
    collector = clients.listener(broker.link("collector"), DATA).up()
    collector.subscribe_to(frozenset([status, *(topic(f"u{number}", "data") for number in range(250))]))

    def only_the_new_one_is_heard():
        unit.publish(DATA, b"old")
        unit.publish(status, b"new")
        return [payload for _, payload in collector.heard[-3:]] == [b"new"] * 3

    wait_for(only_the_new_one_is_heard)


def test_callbacks_may_publish_and_may_fail(broker, clients):
    def answer(_topic, payload):
        collector.publish(topic("one", "ack"), b"%d" % int(payload))

    collector = clients.listener(
        broker.link("collector"), DATA, on_message=answer, on_connect=lambda: 1 / 0
    ).up()
    unit = clients.listener(broker.link("one"), topic("one", "ack")).up()
    for payload in (b"1", b"no number", b"2"):
        unit.publish(DATA, payload)
    assert unit.hear(b"2") == [b"1", b"2"]


def test_a_denied_subscription_is_no_connection(tmp_path, clients):
    connects = []
    with Embedded(tmp_path, USERS) as broker:
        unit = clients.listener(
            broker.link("one"), topic("two", "ack"), on_connect=lambda: connects.append(1)
        )
        assert "subscription denied for locowatch/v1/two/ack" in unit.down()
        assert not unit.connected
        assert not connects


def test_the_host_name_is_checked(tmp_path, clients):
    broker = Mosquitto(tmp_path, USERS, tls=True)
    Certificates(tmp_path, names=["depot.example"])
    with broker:
        assert "mismatch" in clients.listener(broker.link("one")).down()


def test_tls_to_a_plain_port_is_named(broker, tmp_path, clients):
    link = broker.link("one").model_copy(update={"tls": Certificates(tmp_path).client})
    assert "does this port speak TLS" in clients.listener(link).down()


def test_a_failed_name_lookup_is_named(clients, monkeypatch):
    def fail(*_):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    assert "name lookup failed" in clients.listener(BrokerLink(username="one")).down()


def test_a_server_that_never_answers_is_given_up(clients, monkeypatch):
    monkeypatch.setattr(client, "CONNECT_TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        link = BrokerLink(port=mute.getsockname()[1], username="one")
        assert "does not answer" in clients.listener(link).down()


def test_bad_tls_files_are_refused_at_once(tmp_path):
    server = Certificates(tmp_path).server
    locked = tmp_path / "locked.key"
    locked.write_bytes(
        serialization.load_pem_private_key(server.key_file.read_bytes(), None).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"phrase"),
        )
    )
    for tls, complaint in [
        (ClientTls(ca_file=tmp_path / "none.pem"), "cannot read ca_file .*none.pem"),
        (ClientTls(ca_file=server.key_file), "holds no certificate"),
        (ClientTls(cert_file=server.cert_file), "not a certificate and its key"),
        (ClientTls(cert_file=server.cert_file, key_file=locked), "has a passphrase"),
    ]:
        with pytest.raises(ConfigError, match=complaint):
            Listener(BrokerLink(username="one", tls=tls))


def test_back_off_grows_with_jitter_until_a_link_has_lasted():
    backoff = client.Backoff()
    waits = [backoff.next_wait(lasted_s=1) for _ in range(20)]
    assert waits[0] < 1
    assert waits[:6] == sorted(waits[:6])
    assert all(15 <= wait <= 30 for wait in waits[6:])
    assert len(set(waits)) == len(waits)
    assert backoff.next_wait(lasted_s=60) < 1


def test_it_imports_no_server_library():
    script = "import sys, locowatch.mqtt.client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"amqtt", "fastapi", "sqlalchemy", "duckdb"} & set(loaded)
