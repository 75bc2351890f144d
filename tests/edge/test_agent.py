"""The agent on a real Mosquitto, in this process and as a command."""

import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from itertools import groupby

import pytest
import yaml

from locowatch.edge.agent import Agent
from locowatch.edge.clock import Machine
from locowatch.edge.config import load_agent_config
from locowatch.edge.spool import entries_of
from locowatch.frames.python_can import can
from locowatch.model.errors import ConfigError
from locowatch.model.times import format_iso, system_clock
from locowatch.wire.body import Body
from locowatch.wire.messages import Ack, Status
from locowatch.wire.topics import topic
from tests.support.edge import START_MS, Receiver, rows
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt import Listener
from tests.support.processes import LOCOWATCH, Process, wait_for

ENGINE_AT_650_RPM = can.Message(arbitration_id=0x0CF00400, data=bytes.fromhex("ffffff5014ffffff"))
SPN_110_FMI_0 = can.Message(arbitration_id=0x18FECA00, data=bytes.fromhex("04ff6e000001ffff"))
SERVER_LIBRARIES = {
    *("alembic", "amqtt", "duckdb", "fastapi", "influxdb_client", "jinja2", "pandas"),
    *("pyarrow", "scipy", "sqlalchemy", "starlette", "uvicorn"),
}


class Depot(Receiver):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.broker = Mosquitto(folder / "mosquitto", {"collector": "one", "u1": "two"})
        self.channels, self.statuses = [], []
        self.answering = True
        link = self.broker.link("collector")
        self.link = Listener(link, topic("+", "data"), topic("+", "status"), on_message=self.hear)

    def hear(self, name, payload):
        self.channels.append(name.rpartition("/")[2])
        if self.channels[-1] == "status":
            self.statuses.append(status := Status.decode(payload))
            if self.answering and status.clock_query is not None:
                self.link.publish(
                    topic("u1", "ack"), Ack.telling_time(status.clock_query, system_clock()).encode()
                )
        elif self.answering:
            self.link.publish(topic("u1", "ack"), self.take(payload).encode())

    def wait_for_link(self, state):
        return wait_for(lambda: [each for each in self.statuses if each.link == state], state)[-1]

    def config(self, **keys):
        path = self.folder / "agent.yaml"
        path.write_text(
            yaml.safe_dump({"unit": "u1", "broker": {"port": self.broker.port, "password": "two"}} | keys)
        )
        return path

    def command(self, *options, **keys):
        return Process([*LOCOWATCH, "edge", "-c", self.config(**keys), *options], self.folder / "edge.log")

    def table(self, row_count):
        batch, path = rows(0, row_count), self.folder / "log.csv"
        lines = (
            f"{format_iso(time)},{rpm}\n" for time, rpm in zip(batch.time_ms, batch.values[0], strict=True)
        )
        path.write_text("time,engine_speed_rpm\n" + "".join(lines))
        return path


@pytest.fixture
def depot(tmp_path):
    depot = Depot(tmp_path)
    with depot.broker:
        depot.link.start()
        depot.link.up()
        yield depot
        depot.link.stop()


@contextmanager
def running(agent):
    stop = threading.Event()
    thread = threading.Thread(target=agent.run, args=(stop,))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def virtual(channel):
    return {"type": "j1939", "interface": "virtual", "channel": channel}


def test_status_goes_first_and_the_brokers_word_frees_nothing(depot):
    agent = Agent(load_agent_config(depot.config()))
    history = rows(0, 5000)
    agent.record(history)
    depot.answering = False
    with running(agent):
        wait_for(lambda: "does not answer" in (agent.uplink.problem or ""))
        assert agent.spool.backlog().batches == 5
        depot.answering = True
        depot.broker.kill()
        depot.broker.start()
        wait_for(lambda: not agent.spool.backlog().batches)
    first = depot.statuses[0]
    assert depot.channels[0] == "status"
    assert (first.spool_batches, first.spool_oldest_ms, first.latest_ms) == (5, START_MS, history.end_ms)
    assert first.latest == {"engine_speed_rpm": history.values[0, -1]}
    assert depot.times == history.time_ms.tolist()
    assert depot.wait_for_link("closed").spool_batches == 0


def test_a_new_alarm_goes_ahead_of_the_backlog_with_the_state_of_the_sources(depot):
    agent = Agent(load_agent_config(depot.config(sources=[virtual("alarm")], batch_seconds=600)))
    with can.Bus("alarm", "virtual") as bus, running(agent):
        wait_for(lambda: agent.clock.confirmed_by)
        depot.answering = False
        agent.spool.append(entries_of(Body(rows(0, 5000))))
        (status, *_) = wait_for(
            lambda: bus.send(SPN_110_FMI_0) or [each for each in depot.statuses if each.alarms]
        )
        assert agent.spool.backlog().batches == 2
    assert [alarm.code for alarm in status.alarms] == ["SPN 110 FMI 0"]
    assert [source.type for source in status.sources] == ["j1939"]


def test_a_stale_clock_sends_nothing_until_the_depot_has_told_the_time(depot):
    config = load_agent_config(depot.config(sources=[virtual("stale")], batch_seconds=1))
    agent = Agent(config, Machine(system=lambda: system_clock() - 86_400_000))
    depot.answering, before_ms = False, system_clock()
    with can.Bus("stale", "virtual") as bus, running(agent):
        wait_for(lambda: bus.send(ENGINE_AT_650_RPM) or (agent.spool.backlog().batches and depot.statuses))
        assert "data" not in depot.channels
        depot.answering = True
        wait_for(lambda: depot.times)
    assert all(before_ms - 2000 <= time_ms <= system_clock() + 1000 for time_ms in depot.times)
    assert not any(body.clock_unsure for body in depot.bodies)
    assert all(each.latest_ms is None or each.latest_ms > before_ms - 2000 for each in depot.statuses)


def test_buses_are_read_apart_and_in_silence_and_a_failing_one_comes_back(depot, monkeypatch, caplog):
    real_bus, unplugged = can.Bus, {"first"}

    def open_bus(channel, *arguments, **options):
        if channel in unplugged:
            raise can.CanInitializationError("no such device")
        return real_bus(channel, *arguments, **options)

    def sources_with_faults():
        return {each.source for body in list(depot.bodies) for each in body.batch.reports if each.codes}

    def heard(bus, source):
        bus.send(ENGINE_AT_650_RPM)
        bus.send(SPN_110_FMI_0)
        return source in sources_with_faults()

    monkeypatch.setattr(can, "Bus", open_bus)
    config = depot.config(sources=[virtual("first"), virtual("second")], batch_seconds=600, sample_rate_hz=10)
    with real_bus("first", "virtual") as first, real_bus("second", "virtual") as second:
        with running(Agent(load_agent_config(config))):
            wait_for(lambda: heard(second, "j1939:2:0"))
            unplugged.clear()
            wait_for(lambda: heard(first, "j1939:0"))
            depot.wait_for_link("up")
        assert first.recv(0) is second.recv(0) is None
    assert caplog.text.count("no such device") == 1
    assert depot.bodies[-1].batch.latest()["engine_speed_rpm"][1] == 650


def test_an_orderly_stop_delivers_the_open_batch(depot):
    agent = Agent(load_agent_config(depot.config(sources=[virtual("open")], batch_seconds=600)))
    with can.Bus("open", "virtual") as bus, running(agent):
        depot.wait_for_link("up")
        wait_for(lambda: bus.send(ENGINE_AT_650_RPM) or len(agent.reporter._newest[0]))
        assert not depot.bodies
    assert depot.times
    assert depot.wait_for_link("closed").spool_batches == 0


@pytest.mark.parametrize(
    ("how", "state"), [(signal.SIGTERM, "closed"), (signal.SIGINT, "closed"), (signal.SIGKILL, "lost")]
)
def test_the_depot_learns_how_the_agent_ended(depot, how, state):
    with depot.command(sources=[virtual("idle")]) as agent:
        depot.wait_for_link("up")
        assert agent.stop(how) == (0 if state == "closed" else -how)
    depot.wait_for_link(state)
    assert [link for link, _ in groupby(each.link for each in depot.statuses)] == ["up", state]
    assert "Traceback" not in agent.output


def test_replay_waits_for_the_link_and_for_room(depot):
    depot.broker.kill()
    with depot.command("--replay", depot.table(80_000), spool_max_mb=0.1) as agent:
        wait_for(lambda: "Waiting to deliver" in agent.output)
        depot.broker.start()
        assert agent.wait() == 0
    assert "connection refused" in agent.output
    assert "80,000 samples" in agent.output
    assert depot.times == rows(0, 80_000).time_ms.tolist()
    assert not depot.losses


@pytest.mark.parametrize(("pace", "row_count", "row"), [("full", 1000, -1), ("recorded", 3, 0)])
def test_now_moves_the_recording(depot, pace, row_count, row):
    before_ms = system_clock()
    with depot.command("--replay", depot.table(row_count), "--now", "--pace", pace) as agent:
        assert agent.wait() == 0
    assert len(depot.times) == row_count
    assert before_ms - 1000 <= depot.times[row] <= depot.times[-1] <= system_clock()


def test_an_interrupted_replay_says_so(depot):
    with depot.command("--replay", depot.table(1000), "--pace", "recorded", batch_seconds=1) as agent:
        wait_for(lambda: depot.times)
        assert agent.stop() == 1
    assert f"stopped before the end, after {len(depot.times)} rows" in agent.output


def test_a_replay_imports_none_of_the_servers_libraries(depot):
    arguments = [sys.executable, "-X", "importtime", "-m", "locowatch", "edge", "-c", depot.config()]
    done = subprocess.run(
        [*arguments, "--replay", depot.table(5)], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "paho" in imported
    assert not imported & SERVER_LIBRARIES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("class: tep71m", "agent.yaml:2: class: unknown class"),
        ("class: own.yaml", "own.yaml: cannot be read"),
        ("batch_second: 5", "did you mean 'batch_seconds'"),
        ("sources: [{type: j1939, interface: socketkan, channel: can0}]", "did you mean 'socketcan'"),
        ("sources: [{type: j1938, interface: virtual, channel: a}]", r"sources\[0\].type"),
        ("limits: {coolant_hot: 3}", "agent.yaml:2: limits: unknown limit"),
        ("rule_files: [none.yaml]", "none.yaml"),
        ("cab: {password_hash: secret}", "locowatch edge password"),
        ("cab: {gauges: [speed_km]}", "did you mean 'speed_kmh'"),
        ("broker: {tls: {ca_file: none.crt}}", "none.crt"),
    ],
)
def test_a_bad_config_names_its_cause(tmp_path, text, message):
    (tmp_path / "agent.yaml").write_text(f"unit: u1\n{text}\n")
    with pytest.raises(ConfigError, match=message):
        load_agent_config(tmp_path / "agent.yaml")


def test_paths_are_beside_the_config(tmp_path):
    (tmp_path / "own.yaml").write_text("extends: tep70m\nid: own\n")
    (tmp_path / "agent.yaml").write_text("unit: u1\nclass: own.yaml\n")
    config = load_agent_config(tmp_path / "agent.yaml")
    assert (config.data_dir, config.class_id) == (tmp_path / "agent-data", str(tmp_path / "own.yaml"))
