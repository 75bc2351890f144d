"""What a depot would otherwise assemble, given its best, and the limit that InfluxDB sets for both."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from benchmarks.stack import data
from benchmarks.stack.client import Client
from benchmarks.stack.depot import influx_samples, scratch
from benchmarks.stack.fleet import until
from locowatch.store.history.base import UnitSamples
from locowatch.store.history.influx.lines import Lines
from tests.support.influxdb import InfluxServer
from tests.support.needs import program
from tests.support.processes import Process, free_port, wait_for

NODE_RED = data.KEPT / "node_modules" / "node-red" / "red.js"
ROWS_PER_WRITE = 5_000
_WINDOW = 20
_PARALLEL_WRITES = 4

# No passwords, no ACL, and a queue without end, since nothing would send a dropped message again.
_MOSQUITTO = """
listener {port} 127.0.0.1
allow_anonymous true
max_queued_messages 0
max_inflight_messages 200
set_tcp_nodelay true
"""
_JOIN = """
const tags = {unit: msg.topic.split("/")[1]};
let points = context.get("points") || [];
for (const record of msg.payload) {
    points.push({measurement: "samples", tags, timestamp: record.time, fields: record.values});
}
const flush = () => { context.set("points", []); node.send({payload: points}, false); };
clearTimeout(context.get("timer"));
context.set("points", points);
if (points.length >= ROWS_PER_WRITE) flush(); else context.set("timer", setTimeout(flush, 50));
"""


def peer_topic(unit):
    return f"fleet/{unit}"


@contextmanager
def open_mosquitto(folder):
    port, config = free_port(), folder / "mosquitto.conf"
    config.write_text(_MOSQUITTO.format(port=port))
    with Process([program("mosquitto"), "-c", config], folder / "mosquitto.log", port) as broker:
        yield broker


@contextmanager
def _influxdb(folder):
    with InfluxServer(folder / "influxdb") as server:
        server.query("CREATE DATABASE locowatch")
        yield server


@contextmanager
def _node_red(folder, broker, influx):
    assert NODE_RED.exists(), "Node-RED is not installed; run `make bench`"
    steps = [
        {"type": "mqtt in", "topic": peer_topic("+"), "qos": "1", "datatype": "json", "broker": "broker"},
        {"type": "function", "func": _JOIN.replace("ROWS_PER_WRITE", str(ROWS_PER_WRITE)), "outputs": 1},
        {"type": "influxdb batch", "influxdb": "influx", "precision": "ms"},
    ]
    local = "127.0.0.1"
    flows = [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", "broker": local, "port": broker.port, "autoConnect": True},
        {"id": "influx", "type": "influxdb", "hostname": local, "port": influx.port, "database": "locowatch"},
        *(
            step | {"id": f"n{place}", "z": "tab", "x": 0, "y": 0, "wires": [[f"n{place + 1}"]]}
            for place, step in enumerate(steps)
        ),
    ]
    flows[-1]["wires"] = []
    settings = {
        "uiHost": local,
        "uiPort": free_port(),
        "httpAdminRoot": False,
        "flowFile": "flows.json",
        "credentialSecret": False,
        "nodesDir": str(data.KEPT / "node_modules" / "node-red-contrib-influxdb"),
        "telemetry": {"enabled": False, "updateNotification": False},
        "externalModules": {"autoInstall": False, "palette": {"allowInstall": False}},
    }
    (folder / "flows.json").write_text(json.dumps(flows))
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    arguments = [program("node"), NODE_RED, "--userDir", folder, "--settings", folder / "settings.js"]
    with Process(arguments, folder / "node-red.log") as process:
        wait_for(lambda: "Connected to broker" in process.output or not process.running, "Node-RED")
        assert process.running, process.output
        # It subscribes just after it has said so.
        time.sleep(0.5)
        yield process


class Publisher(Client):
    def __init__(self, name, messages):
        super().__init__(name)
        self._messages = iter(messages)

    def on_confirmed(self):
        while self.unconfirmed < _WINDOW and (message := next(self._messages, None)):
            self.publish(peer_topic(self.name), message)


def peer_seconds(backlogs):
    """`backlogs` has each unit's rows."""
    publishers = [
        Publisher(unit, [data.json_batch(piece) for piece in batch.pieces(data.ROWS)])
        for unit, batch in backlogs.items()
    ]
    with (
        scratch() as folder,
        open_mosquitto(folder) as broker,
        _influxdb(folder) as influx,
        _node_red(folder, broker, influx),
        httpx.Client(base_url=influx.url, trust_env=False, timeout=60) as http,
    ):
        rows = sum(map(len, backlogs.values()))
        seconds = asyncio.run(_publish(publishers, broker.port, lambda: _points_written(http) >= rows))
        assert influx_samples(influx) == rows * len(data.SIGNALS)
    return seconds


async def _publish(publishers, port, all_written):
    started = time.monotonic()
    for publisher in publishers:
        await publisher.connect(port)
        publisher.on_confirmed()
    await until(lambda: not any(each.unconfirmed for each in publishers), "the broker")
    await until(all_written, "Node-RED's writes", every_s=0.1)
    for publisher in publishers:
        publisher.transport.close()
    return time.monotonic() - started


def _points_written(http):
    statistics = http.get("/debug/vars").json()
    return sum(each["values"]["pointsWrittenOK"] for key, each in statistics.items() if key[:5] == "httpd")


def limit_seconds(backlogs):
    pieces = [
        Lines([UnitSamples(unit, data.CLASS, "main", piece)])
        for unit, batch in backlogs.items()
        for piece in batch.pieces(ROWS_PER_WRITE)
    ]
    requests = [lines.text(0, len(lines)) for lines in pieces]
    with (
        scratch() as folder,
        _influxdb(folder) as influx,
        httpx.Client(base_url=influx.url, trust_env=False, timeout=60) as http,
        ThreadPoolExecutor(_PARALLEL_WRITES) as writers,
    ):
        started = time.monotonic()
        for answer in writers.map(
            lambda lines: http.post("/write?db=locowatch&precision=ms", content=lines), requests
        ):
            answer.raise_for_status()
        seconds = time.monotonic() - started
        assert influx_samples(influx) == sum(batch.sample_count for batch in backlogs.values())
    return seconds
