import json
import logging
import threading
from contextlib import closing, contextmanager

import pytest
from click.testing import CliRunner

from locowatch.cli import edge_doctor, simulate
from locowatch.edge.agent import Agent
from locowatch.edge.config import load_agent_config
from locowatch.edge.doctor_socket import ask_agent
from locowatch.simulator.outlets import Terminal
from locowatch.simulator.protocols import sentence
from locowatch.wire.topics import topic
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt import Listener
from tests.support.processes import free_port, wait_for
from tests.support.sources import EXAMPLES, agent_file

FIX = sentence("GPGGA,120000.00,5441.2200,N,02516.8000,E,1,08,1.0,112.5,M,,M,,")


@pytest.fixture(autouse=True)
def _log_level_is_put_back():
    level = logging.getLogger("locowatch").level
    yield
    logging.getLogger("locowatch").setLevel(level)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "mosquitto", {"collector": "one", "u1": "two"}) as started:
        yield started


@contextmanager
def receiver(data=FIX):
    def send():
        while not stop.wait(0.05):
            line.send(data)

    stop = threading.Event()
    with closing(Terminal()) as line:
        thread = threading.Thread(target=send)
        thread.start()
        try:
            yield {"type": "nmea", "name": "GPS", "serial": {"device": line.device, "baud": 9600}}
        finally:
            stop.set()
            thread.join()


def doctor(path, *options):
    return CliRunner().invoke(edge_doctor.command, ["-c", str(path), "--seconds", "1.5", *options])


def test_a_sound_installation_is_examined_without_a_trace(tmp_path, broker):
    heard = []
    link = broker.link("collector")
    topics = (topic("+", "data"), topic("+", "status"))
    collector = Listener(link, *topics, on_message=lambda *message: heard.append(message))
    collector.start()
    wait_for(lambda: collector.connected)
    with receiver() as gps:
        result = doctor(agent_file(tmp_path, gps, broker={"port": broker.port, "password": "two"}))
    collector.stop()
    assert result.exit_code == 0, result.output
    for text in ("GPS: OK", "54.687 °", "do not arrive", "oil_pressure_kpa", "oil_pressure_low", "Link: OK"):
        assert text in result.output
    assert not heard
    assert not (tmp_path / "agent-data").exists()


def test_each_trouble_is_named(tmp_path, broker):
    absent = {"type": "nmea", "name": "Spare", "serial": {"device": str(tmp_path / "tty"), "baud": 9600}}
    with receiver(sentence("GPGGA,120000.00,5441.2200,N,02516.8000,E,1,08,1.0,9999,M,,M,,")) as gps:
        path = agent_file(tmp_path, gps, absent, broker={"port": broker.port, "password": "wrong"})
        result = doctor(path, "--json")
    report = json.loads(result.stdout)
    assert result.exit_code == 1
    assert "altitude_m" not in report["missing_signals"]
    for problem, text in zip(
        report["problems"], ("outside -500 to 6000", "no such device", "wrong password"), strict=True
    ):
        assert text in problem


def test_a_running_agent_is_asked_and_keeps_its_port_and_its_session(tmp_path, broker):
    stop = threading.Event()
    with receiver() as gps:
        link = {"port": broker.port, "password": "two"}
        path = agent_file(tmp_path, gps, broker=link, data_dir="long" * 30)
        agent = Agent(load_agent_config(path))
        folder = agent.config.data_dir
        assert "does not answer" in str(doctor(path).exception)
        thread = threading.Thread(target=agent.run, args=(stop,))
        thread.start()
        try:
            wait_for(lambda: (found := ask_agent(folder)) and found.sources[0].signals)
            wait_for(lambda: "u'u1'" in broker.output)
            report = json.loads(doctor(path, "--json").stdout)
        finally:
            stop.set()
            thread.join()
    assert report["agent_running"]
    assert report["sources"][0]["health"] | {"readings": 0} == {
        "name": "GPS",
        "type": "nmea",
        "state": "ok",
        "problem": None,
        "readings": 0,
        "rejected": 0,
        "failures": 0,
    }
    assert broker.output.count("u'u1'") == 1


def test_simulate_tries_a_whole_config_with_no_hardware():
    options = ["-c", str(EXAMPLES / "agent.yaml"), "--seconds", "3", "--fault", "fan_failure"]
    result = CliRunner().invoke(simulate.command, options)
    assert result.exit_code == 0, result.output
    assert (result.output.count(": OK"), result.output.count("Active codes: 846")) == (6, 4)


def test_simulate_does_not_send_as_a_unit_that_has_a_spool(tmp_path):
    path = agent_file(tmp_path, broker={"port": free_port()})
    Agent(load_agent_config(path)).close()
    assert "trial unit" in str(CliRunner().invoke(simulate.command, ["-c", str(path), "--send"]).exception)
