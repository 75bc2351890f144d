"""A broker's CPU time per batch and its acknowledgement. Linux only: python -m benchmarks.brokers"""

import asyncio
import logging
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

from amqtt.broker import Broker

from benchmarks.usage import cpu_s
from locowatch.model.link_config import BrokerLink
from locowatch.wire.topics import topic
from tests.support.embedded_broker import Embedded
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt import Clients, packet, text
from tests.support.processes import free_port, listening, wait_for

UNITS = [f"unit{number}" for number in range(500)]
USERS = dict.fromkeys([*UNITS, "collector"], "word")
BATCH, ACK = bytes(1000), bytes(16)
PUBACK_BYTES = 4


@contextmanager
def mosquitto(folder):
    with Mosquitto(folder, USERS) as broker:
        yield broker.link, broker.popen.pid


@contextmanager
def embedded(folder):
    with Embedded(folder, USERS) as broker:
        yield broker.link, next(each.native_id for each in threading.enumerate() if each.name == "broker")


@contextmanager
def plain_amqtt(_folder):
    """At its best: no ACL and no logging plugins. It ends with the program."""
    port = free_port()

    async def run():
        listeners = {"default": {"bind": f"127.0.0.1:{port}"}}
        plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        await Broker({"listeners": listeners, "plugins": plugins}).start()
        await asyncio.Event().wait()

    thread = threading.Thread(target=asyncio.run, args=(run(),), daemon=True)
    thread.start()
    wait_for(lambda: listening(port))
    yield lambda user: BrokerLink(port=port, username=user, password="word"), thread.native_id


def measure(link, task, rounds):
    with Clients() as clients:
        collector = clients.listener(
            link("collector"),
            topic("+", "data"),
            on_message=lambda name, _: collector.publish(name.replace("/data", "/ack"), ACK),
        ).up()
        units = {name: clients.signed_in(link(name), client_id=name) for name in UNITS}
        for name, unit in units.items():
            unit.subscribe(topic(name, "ack"))
        before = cpu_s(task, thread=True)
        for _ in range(rounds):
            for name, unit in units.items():
                unit.send(packet(0x32, text(topic(name, "data")) + b"\0\1" + BATCH))
            for name, unit in units.items():
                size = PUBACK_BYTES + len(packet(0x32, text(topic(name, "ack")) + b"\0\1" + ACK))
                answer = unit.read(size)
                assert answer.endswith(ACK)
                unit.send(packet(0x40, answer[-len(ACK) - 2 : -len(ACK)]))
        return (cpu_s(task, thread=True) - before) / (rounds * len(UNITS))


def main():
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    costs = {}
    for kind, rounds in ((mosquitto, 20), (embedded, 20), (plain_amqtt, 4)):
        with tempfile.TemporaryDirectory() as folder, kind(Path(folder)) as (link, task):
            costs[kind.__name__] = measure(link, task, rounds)
    for name, cost in costs.items():
        print(f"{name:12} {cost * 1e6:6.0f} µs  {cost / costs['embedded']:5.2f} × embedded")


if __name__ == "__main__":
    main()
