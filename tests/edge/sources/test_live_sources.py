import os
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from paho.mqtt.publish import single

from locowatch.edge.agent import Agent
from locowatch.edge.config import load_agent_config
from locowatch.model.batch import merge
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import find_profile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.times import parse_iso
from locowatch.simulator.bench import Bench
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.simulator.outlets import Datagrams, StreamServer, Terminal
from locowatch.simulator.protocols import sentence
from tests.support.needs import program
from tests.support.processes import Process, free_port, wait_for
from tests.support.sources import EXAMPLES, agent_file, reading, written

# As a receiver from before the last week rollover gives 2026-03-01.
FIX = sentence("GPRMC,120000.00,A,5441.2200,N,02516.8000,E,10.0,,160706,,,A")


class Watched(Agent):
    spooled = ()

    def store(self, batch, stamp=None):
        super().store(batch, stamp)
        self.spooled += (batch,)


def until(condition, send):
    return wait_for(lambda: send() or condition())


def test_gps_on_a_port_that_is_plugged_in_late_and_again(tmp_path):
    name = tmp_path / "gps"
    with reading(tmp_path, {"type": "nmea", "serial": {"device": str(name), "baud": 4800}}) as (gps, notes):
        assert "no such device" in wait_for(lambda: gps.health().problem)
        for _ in range(2):
            notes.readings.clear()
            with closing(Terminal()) as line:
                name.symlink_to(line.device)
                until(lambda: notes.readings, lambda line=line: line.send(FIX))
                assert gps.health().state == "ok"
                name.unlink()
            wait_for(lambda: gps.health().state == "down")
    assert set(notes.true_times) == {parse_iso("2026-03-01T12:00:00Z")}


@pytest.mark.parametrize(
    ("data", "problem"),
    [(b"", "nothing arrives"), (b"\xfe\x80\n", "baud rate"), (sentence("GPRMC,,V,,,,,,,,,,N"), "antenna")],
)
def test_a_silent_receiver_says_why(tmp_path, data, problem):
    with closing(StreamServer()) as server:
        with reading(tmp_path, {"type": "nmea", "tcp": server.address.model_dump()}) as (gps, notes):
            until(lambda: problem in gps.health(patient=False).problem, lambda: server.send(data))
            assert gps.health(patient=False).state == "silent"
        assert not notes.true_times


def test_udp_listens_on_loopback_and_set_clock_can_be_off(tmp_path):
    with closing(Datagrams()) as sender:
        config = {"type": "nmea", "udp": {"port": sender.address.port}, "set_clock": False}
        with reading(tmp_path, config) as (gps, notes):
            until(lambda: notes.readings, lambda: sender.send(b"") or sender.send(FIX))
    assert (gps.name, gps.health().failures, notes.true_times) == (f"nmea {sender.address}", 0, [])
    assert "127.0.0.1" in gps.name


def test_a_plain_file_is_played_once_and_never_sets_the_clock(tmp_path):
    (tmp_path / "trip.nmea").write_bytes(FIX.strip())
    with reading(tmp_path, {"type": "nmea", "file": "trip.nmea"}) as (gps, notes):
        assert "played to its end" in wait_for(lambda: gps.health().problem)
    assert (len(notes.readings), notes.true_times) == (3, [])


def test_a_pipe_is_live(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with reading(tmp_path, {"type": "nmea", "file": "pipe"}) as (_, notes):
        (tmp_path / "pipe").write_bytes(FIX)
        assert wait_for(lambda: notes.true_times) == [parse_iso("2026-03-01T12:00:00Z")]


def test_json_records_through_mosquitto(tmp_path):
    port = free_port()
    settings = written(tmp_path, f"listener {port} 127.0.0.1\nallow_anonymous true\n", "mosquitto.conf")
    with reading(tmp_path, {"type": "json", "broker": {"port": port}, "topic": "gateway/#"}) as (
        gateway,
        notes,
    ):
        assert "connection refused" in wait_for(lambda: gateway.health().problem)
        with Process([program("mosquitto"), "-c", settings], tmp_path / "log", port):

            def publish():
                single("gateway/a", '{"values": {"oil_temp_c": 1}}', hostname="127.0.0.1", port=port)

            until(lambda: notes.latest.get("oil_temp_c"), publish)
            assert gateway.health().state == "ok"


@pytest.mark.parametrize("kind", ["j1939", "nmea", "modbus", "binary", "dbc", "json"])
def test_the_simulator_reaches_the_spool_through_each_example(tmp_path, kind):
    def locomotive():
        made = Locomotive(
            find_profile("tep70m"), roster="busy", faults=[Fault("control_code", 0, component="512")]
        )
        made.run(120)
        return made

    config = load_agent_config(EXAMPLES / "agent.yaml")
    chosen = [each for each in config.sources if each.type == kind]
    broker = config.broker.model_copy(update={"port": free_port()})
    stop = threading.Event()
    with Bench(chosen, builtin_catalogue(), locomotive(), period_s=0.2) as bench:
        keys = {"sources": bench.sources, "data_dir": tmp_path, "broker": broker, "batch_seconds": 1}
        agent = Watched(config.model_copy(update=keys | {"sample_rate_hz": 5}))
        thread = threading.Thread(target=agent.run, args=(stop,))
        thread.start()
        try:
            wait_for(lambda: sum(map(len, agent.spooled)) >= 4 and agent.spool.backlog().batches)
        finally:
            stop.set()
            thread.join()
    stored, truth = merge(agent.spooled), locomotive().run(600)
    assert len(stored.names) >= {"nmea": 4, "j1939": 19}.get(kind, 27)
    for name, (_, value) in stored.latest().items():
        assert abs(truth.column(name) - value).min() <= builtin_catalogue()[name].resolution * 1.01, name
    codes = {each.code for report in stored.reports if report.source == "control" for each in report.codes}
    assert codes == (set() if kind in ("j1939", "nmea") else {"512"})
    assert not [why for why in stored.rejected if "not available" not in why]


def test_the_examples_say_that_they_are_examples():
    assert all("not any maker's layout" in each.read_text() for each in EXAMPLES.iterdir())


def test_libraries_load_only_with_their_source(tmp_path):
    path = agent_file(tmp_path, {"type": "j1939", "interface": "virtual", "channel": "a"})
    code = (
        "import sys, pathlib, locowatch.cli.edge, locowatch.edge.config as config;"
        "config.load_agent_config(pathlib.Path(sys.argv[1]));"
        "print(*{'cantools', 'pymodbus', 'pynmea2', 'serial'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path]).strip() == b""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[{type: modbas}]", r"sources\[0\].type: unknown type 'modbas'; did you mean 'modbus'"),
        ("[{interface: a}]", "each source needs a type"),
        ("[{type: nmea}]", "exactly one of these keys: serial, tcp, udp, file"),
        ("[{type: nmea, tcp: {host: a}}]", r"sources\[0\].tcp.port: this key is required"),
        ("[{type: json, topic: 'a/#/b'}]", "must be the last"),
        ("[{type: binary, udp: {port: 1}, mapping: none.yaml}]", "none.yaml: cannot be read"),
        ("[&a {type: nmea, serial: {device: x, baud: 9600}}, *a]", "two sources name x"),
    ],
)
def test_a_bad_source_names_its_cause(tmp_path, text, message):
    with pytest.raises(ConfigError, match=f"agent.yaml:2: .*{message}"):
        load_agent_config(written(tmp_path, f"unit: u1\nsources: {text}", "agent.yaml"))


def test_the_documented_package_adds_a_source(tmp_path, monkeypatch):
    page = (EXAMPLES.parents[1] / "docs" / "sources.md").read_text()
    written(tmp_path, page.partition("```python\n")[2].partition("```")[0], "sysfs_source.py")
    record = tmp_path / "sysfs_source-1.dist-info"
    record.mkdir()
    written(record, "Name: sysfs-source\nVersion: 1\n", "METADATA")
    entries = "[locowatch.sources]\nsysfs = sysfs_source:Thermometer\nbroken = sysfs_source:Absent\n"
    written(record, entries, "entry_points.txt")
    written(tmp_path, "21500\n", "temp")
    monkeypatch.syspath_prepend(tmp_path)
    with reading(tmp_path, {"type": "sysfs", "path": "temp"}) as (source, notes):
        assert wait_for(lambda: notes.latest) == {"ambient_temp_c": 21.5}
        assert (source.health().type, source.health().state) == ("sysfs", "ok")
    for config, message in [
        ({"type": "sysfs", "pat": "a"}, "mean 'path'"),
        ({"type": "broken"}, "cannot be loaded"),
    ]:
        with pytest.raises(ConfigError, match=message):
            load_agent_config(agent_file(tmp_path, config))
