"""What holds on Mosquitto and on the embedded broker alike."""

import pytest

from locowatch.broker.rules import MAX_PACKET_BYTES
from locowatch.model.link_config import BrokerLink
from locowatch.wire.topics import topic
from tests.support.certificates import Certificates
from tests.support.embedded_broker import Embedded
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt import DISCONNECT, header, packet, text
from tests.support.processes import wait_for

USERS = {"collector": "c-word", "one": "1-word", "two": "2-word"}
DATA, STATUS, ACK = (topic("one", channel) for channel in ("data", "status", "ack"))
EVERYONE = (topic("+", "data"), topic("+", "status"))


@pytest.fixture(params=[Mosquitto, Embedded])
def kind(request):
    return request.param


@pytest.fixture
def broker(kind, tmp_path):
    with kind(tmp_path, USERS) as running:
        yield running


@pytest.fixture
def collector(broker, clients):
    return clients.listener(broker.link("collector"), *EVERYONE).up()


@pytest.mark.parametrize("tls", [False, True])
def test_data_goes_up_in_order_and_the_ack_comes_down(kind, tmp_path, clients, tls):
    with kind(tmp_path, USERS, tls=tls) as broker:
        collector = clients.listener(broker.link("collector"), *EVERYONE).up()
        unit = clients.listener(broker.link("one"), ACK).up()
        sent = [b"", bytes(300_000), *(b"%d" % number for number in range(1500))]
        assert all(unit.publish(DATA, each) for each in sent)
        assert collector.hear(sent[-1]) == sent
        assert collector.publish(ACK, b"stored")
        unit.hear(b"stored")
        assert unit.heard == [(ACK, b"stored")]


def test_tls_needs_the_right_authority(kind, tmp_path, clients):
    with kind(tmp_path, USERS, tls=True) as broker:
        link = broker.link("one")
        stranger = link.model_copy(update={"tls": Certificates(tmp_path / "other").client})
        assert "certificate is not trusted" in clients.listener(stranger).down()
        assert "TLS" in clients.listener(link.model_copy(update={"tls": None})).down()
        clients.listener(link).up()


@pytest.mark.parametrize(
    "login", [(), ("one",), ("one", ""), ("one", "2-word"), ("nobody", "1-word"), ("collector", "1-word")]
)
def test_nobody_gets_in_without_their_password(broker, clients, login):
    assert not clients.bare(broker.port).connect(*login)


def test_a_wrong_password_is_named(broker, clients):
    link = BrokerLink(port=broker.port, username="one", password="guess")
    assert "wrong password" in clients.listener(link).down()


def test_a_unit_speaks_only_for_itself_and_forges_no_ack(broker, clients, collector):
    one = clients.signed_in(broker.link("one"))
    one.subscribe(ACK)
    two = clients.signed_in(broker.link("two"))
    two.subscribe(topic("two", "ack"))
    for name in (DATA, STATUS, ACK, topic("two", "ack"), topic("two/x", "data"), "elsewhere"):
        two.publish(name, b"forged")
    two.publish(topic("two", "data"), b"own")
    assert collector.hear(b"own") == [b"own"]
    assert one.ping()
    assert two.ping()


def test_the_collector_cannot_speak_as_a_unit(broker, clients, collector):
    collector.publish(DATA, b"forged")
    wait_for(lambda: not collector.queued)
    clients.signed_in(broker.link("one")).publish(DATA, b"own")
    assert collector.hear(b"own") == [b"own"]


def test_no_subscription_lets_a_unit_overhear(broker, clients, collector):
    two = clients.signed_in(broker.link("two"))
    for name in ("#", "locowatch/#", "+/+/+/+", topic("+", "ack"), *EVERYONE, DATA, ACK, "$SYS/#"):
        two.subscribe(name)
    one = clients.listener(broker.link("one"), ACK).up()
    one.publish(DATA, b"data")
    collector.publish(ACK, b"ack")
    collector.hear(b"data")
    one.hear(b"ack")
    assert two.ping()


@pytest.mark.parametrize("clean", [True, False])
@pytest.mark.parametrize("victim", ["one", "collector"])
def test_a_client_id_takes_over_nobody_elses_session(broker, clients, victim, clean):
    first = clients.signed_in(broker.link(victim), client_id=victim)
    assert not clients.bare(broker.port).connect(victim, "guess", client_id=victim, clean=clean)
    clients.signed_in(broker.link("two"), client_id=victim, clean=clean)
    assert first.ping()


def test_a_unit_replaces_its_own_stale_connection(broker, clients, collector):
    old = clients.signed_in(broker.link("one"), will=(STATUS, b"gone"))
    new = clients.signed_in(broker.link("one"))
    new.publish(STATUS, b"back")
    assert old.until_closed() == b""
    assert collector.hear(b"back") == [b"gone", b"back"]


def test_the_last_will_follows_a_broken_link(broker, clients, collector):
    clients.signed_in(broker.link("one"), will=(STATUS, b"gone")).close()
    collector.hear(b"gone")
    assert collector.heard == [(STATUS, b"gone")]


def test_the_last_will_follows_silence(broker, clients, collector):
    silent = clients.signed_in(broker.link("one"), will=(STATUS, b"gone"), keepalive=1)
    assert collector.hear(b"gone") == [b"gone"]
    assert silent.until_closed() == b""


def test_an_orderly_stop_sends_the_queue_and_no_will(broker, clients, collector):
    unit = clients.listener(broker.link("one"), will=(STATUS, b"gone")).up()
    for _ in range(50):
        unit.publish(DATA, b"queued")
    unit.stop()
    clients.signed_in(broker.link("one")).publish(DATA, b"later")
    assert collector.hear(b"later") == [b"queued"] * 50 + [b"later"]


def test_a_message_right_before_disconnect_arrives(broker, clients, collector):
    unit = clients.signed_in(broker.link("one"), will=(STATUS, b"gone"))
    unit.send(packet(0x30, text(DATA) + b"last") + DISCONNECT)
    unit.close()
    collector.hear(b"last")
    clients.signed_in(broker.link("one")).publish(DATA, b"later")
    assert collector.hear(b"later") == [b"last", b"later"]


@pytest.mark.parametrize("name", [STATUS, ACK])
def test_a_last_will_obeys_the_acl(broker, clients, collector, name):
    one = clients.signed_in(broker.link("one"))
    one.subscribe(ACK)
    two = clients.bare(broker.port)
    two.connect("two", USERS["two"], will=(name, b"forged"))
    two.close()
    clients.signed_in(broker.link("two")).publish(topic("two", "data"), b"own")
    assert collector.hear(b"own") == [b"own"]
    assert one.ping()


def test_a_late_collector_hears_nothing_old(broker, clients):
    unit = clients.signed_in(broker.link("one"))
    unit.publish(STATUS, b"old", retain=True)
    collector = clients.listener(broker.link("collector"), *EVERYONE).up()
    unit.publish(STATUS, b"new", retain=True)
    assert collector.hear(b"new") == [b"new"]


def test_a_large_packet_passes_and_a_larger_one_is_not_even_read(broker, clients, collector):
    unit = clients.signed_in(broker.link("one"))
    large = bytes(MAX_PACKET_BYTES - 100)
    unit.publish(DATA, large)
    collector.hear(large)
    unit.send(header(0x32, MAX_PACKET_BYTES + 1))
    assert unit.until_closed() == b""


def test_qos_2_ends_the_connection(broker, clients):
    unit = clients.signed_in(broker.link("one"))
    unit.send(packet(0x34, text(DATA) + b"\0\1"))
    assert unit.until_closed() == b""


def test_a_revoked_unit_is_thrown_out(broker, clients):
    one, two = (clients.signed_in(broker.link(name)) for name in ("one", "two"))
    broker.set_users(USERS | {"one": "another"})
    assert one.until_closed() == b""
    assert two.ping()
    assert not clients.bare(broker.port).connect("one", USERS["one"])
    clients.signed_in(broker.link("one"))
