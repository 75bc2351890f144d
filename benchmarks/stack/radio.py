"""Bytes on the radio: the real agent and a JSON publisher, each through a proxy that counts."""

import asyncio
import selectors
import socket
import threading
from contextlib import contextmanager, suppress

from benchmarks.stack import data
from benchmarks.stack.depot import scratch
from benchmarks.stack.fleet import until
from benchmarks.stack.peer import Publisher, open_mosquitto
from locowatch.model.times import system_clock
from tests.support.system import password_of

UNIT = "radio"
# Ten minutes of the week in which the train runs under power.
_FIRST_BATCH = 180


class CountingProxy:
    """For one connection. It counts what TCP carries in both directions."""

    def __init__(self, port):
        self.bytes = 0
        self._target = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def _carry(self):
        with (
            self._listener,
            self._listener.accept()[0] as near,
            socket.create_connection(("127.0.0.1", self._target)) as far,
            selectors.DefaultSelector() as selector,
            suppress(ConnectionError),
        ):
            selector.register(near, selectors.EVENT_READ, far)
            selector.register(far, selectors.EVENT_READ, near)
            while True:
                for key, _ in selector.select():
                    if not (chunk := key.fileobj.recv(65_536)):
                        return
                    self.bytes += len(chunk)
                    key.data.sendall(chunk)


def _rows(seconds):
    return data.rows(_FIRST_BATCH, seconds // data.ROWS, system_clock() // 1000 * 1000)


@contextmanager
def real_agent(depot, seconds):
    """`locowatch edge` with its defaults, replaying at the recorded pace. Leaving waits for its end."""
    proxy, table = CountingProxy(depot.broker_port), depot.folder / "radio.csv"
    data.write_csv(_rows(seconds), table)
    broker = {"port": proxy.port, "password": password_of(UNIT)}
    agent = depot.agent(UNIT, "--replay", table, "--pace", "recorded", "--now", broker=broker)
    yield proxy
    assert agent.wait() == 0, agent.output


def compare(ours, seconds):
    batch = _rows(seconds)
    with scratch() as folder, open_mosquitto(folder) as broker:
        theirs = CountingProxy(broker.port)
        asyncio.run(_publish(batch, theirs.port))
    return (
        f"On the radio: {ours.bytes / batch.sample_count:.2f} bytes a sample, the peer "
        f"{theirs.bytes / batch.sample_count:.1f}; {ours.bytes / theirs.bytes:.1%} of the peer's"
    )


async def _publish(batch, port):
    publisher = Publisher(UNIT, map(data.json_batch, batch.pieces(data.ROWS)))
    await publisher.connect(port)
    publisher.on_confirmed()
    await until(lambda: not publisher.unconfirmed, "the broker")
    publisher.transport.close()
