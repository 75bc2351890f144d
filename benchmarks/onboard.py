"""How soon an onboard alarm reaches the depot behind a backlog, and what the agent needs for its cab page."""

import random
import statistics
import tempfile
import threading
import time
from pathlib import Path

import httpx
import yaml

from benchmarks.usage import peak_mb
from locowatch.edge.agent import Agent
from locowatch.edge.config import load_agent_config
from locowatch.edge.spool import entries_of
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, CodeReport
from locowatch.model.profiles import find_profile
from locowatch.model.times import system_clock
from locowatch.simulator.locomotive import Locomotive
from locowatch.wire.body import Body
from locowatch.wire.messages import Ack, Status
from locowatch.wire.topics import topic
from tests.support.edge import Receiver
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt import Listener
from tests.support.processes import LOCOWATCH, Process, free_port, wait_for

ALARMS = 20
BACKLOG_BATCHES = 5_000
LINK_BITS_PER_S = 128_000


def alarm_delays(config: Path, broker: Mosquitto) -> list[float]:
    receiver, heard = Receiver(), {}

    def hear(name: str, payload: bytes) -> None:
        if name.endswith("data"):
            time.sleep(8 * len(payload) / LINK_BITS_PER_S)
            depot.publish(topic("u1", "ack"), receiver.take(payload).encode())
            return
        status = Status.decode(payload)
        for alarm in status.alarms:
            heard.setdefault(alarm.code, time.monotonic())
        if status.clock_query is not None:
            depot.publish(topic("u1", "ack"), Ack.telling_time(status.clock_query, system_clock()).encode())

    depot = Listener(broker.link("collector"), topic("+", "data"), topic("+", "status"), on_message=hear)
    depot.start()
    depot.up()
    agent, stop, delays = Agent(load_agent_config(config)), threading.Event(), []
    running = Locomotive(find_profile("tep70m")).run(3600)
    entries = (entry for piece in running.pieces(20) for entry in entries_of(Body(piece)))
    agent.spool.append([max(entries, key=lambda entry: len(entry.body))] * BACKLOG_BATCHES)
    thread = threading.Thread(target=agent.run, args=(stop,))
    thread.start()
    try:
        wait_for(lambda: agent.clock.confirmed_by)
        inlet, chance = agent.recorder.inlet(0), random.Random(1)
        for code in (f"E{number}" for number in range(ALARMS)):
            time.sleep(chance.random())
            sampled = time.monotonic()
            with inlet as time_ms:
                inlet.codes(CodeReport(time_ms, CONTROL_SOURCE, (ActiveCode(code),)))
            delays.append(wait_for(lambda code=code: heard.get(code)) - sampled)
        print(f"Batches still waiting at the end: {agent.spool.backlog().batches:,}")
    finally:
        stop.set()
        thread.join()
        depot.stop()
    return delays


def peak_with_cab_mb(config: Path, port: int) -> float:
    with Process([*LOCOWATCH, "edge", "-c", config], config.with_suffix(".log"), port) as agent:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as http:
            for path in ("/", "/state", "/log") * 100:
                http.get(path).raise_for_status()
        return peak_mb(agent.popen.pid)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        config, port = Path(name, "agent.yaml"), free_port()
        with Mosquitto(Path(name, "mosquitto"), {"collector": "one", "u1": "two"}) as broker:
            keys = {"unit": "u1", "class": "tep70m", "broker": {"port": broker.port, "password": "two"}}
            sources = [{"type": "j1939", "interface": "virtual", "channel": "engine"}]
            config.write_text(yaml.safe_dump(keys | {"cab": {"port": port}, "sources": sources}))
            delays = alarm_delays(config, broker)
            print(
                f"From reading to status: median {statistics.median(delays):.2f} s, most {max(delays):.2f} s"
            )
            print(f"Peak memory with the cab page in use: {peak_with_cab_mb(config, port):.0f} MB")


if __name__ == "__main__":
    main()
