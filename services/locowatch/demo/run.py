"""Simulated locomotives on virtual CAN buses, real agents, and the real server."""

import logging
import pickle
import secrets
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

from sqlalchemy import select

from locowatch.collector.pipeline import Pipeline
from locowatch.demo.depot_config import write_config
from locowatch.demo.paperwork import import_slips, import_trips, record_past_work
from locowatch.demo.past import RECENT_S, Past
from locowatch.edge.agent import Agent
from locowatch.frames.python_can import can
from locowatch.model.agent_config import AgentConfig
from locowatch.model.errors import LocowatchError
from locowatch.model.times import DAY_MS, MAX_TIME_MS, SECOND_MS, format_iso, parse_iso, system_clock
from locowatch.server import Server, run_server
from locowatch.simulator.bus import PARAMETER_TABLE, play
from locowatch.simulator.demo_fleet import DemoUnit, demo_fleet
from locowatch.store.schema import progress
from locowatch.web.backend import Backend

DEFAULT_PORT = 8080
# What has passed since the first start is simulated again at each later one.
_LONGEST_STORY_MS = 3 * DAY_MS
# Short, so that the charts move. On a radio link the default of the agent is cheaper.
BATCH_SECONDS = 3


@contextmanager
def run_demo(folder: Path, port: int | None) -> Iterator[Server]:
    """Without a port, the console takes the default one, or any that is free."""
    for part in ("mqtt", "edge", "broker"):
        logger = logging.getLogger(f"locowatch.{part}")
        if not logger.isEnabledFor(logging.DEBUG):
            logger.setLevel(logging.WARNING)
    folder.mkdir(parents=True, exist_ok=True)
    start_ms, resumed = _start_of_story(folder)
    units = demo_fleet(start_ms, RECENT_S)
    passwords = {unit.id: secrets.token_urlsafe(24) for unit in units}
    broker_port = _free_port()
    config = write_config(folder, units, passwords, port or _free_port(DEFAULT_PORT), broker_port)

    with run_server(config) as server, ExitStack() as stack:
        backend = server.backend
        with backend.ledger.read() as tx:
            known_until = {row.unit: row.through_ms for row in tx.execute(select(progress))}
        agents = [Agent(_agent_config(folder, unit, broker_port, passwords[unit.id])) for unit in units]
        # The second round makes up the seconds that the first has taken.
        for unit, agent in [*zip(units, agents, strict=True)] * 2:
            rows = unit.locomotive.run(max(1, (system_clock() - unit.locomotive.time_ms) // SECOND_MS))
            agent.record(rows.between(known_until.get(unit.id, 0) + 1, MAX_TIME_MS))
        if not resumed:
            record_past_work(backend, start_ms)
            stack.enter_context(_loading_past(backend, start_ms))
        buses = [stack.enter_context(can.Bus(interface="virtual", channel=unit.id)) for unit in units]
        players = [(unit.locomotive, bus) for unit, bus in zip(units, buses, strict=True)]
        stack.enter_context(_running(partial(play, players), *(agent.run for agent in agents)))
        yield server


def _start_of_story(folder: Path) -> tuple[int, bool]:
    """A kept folder goes on with the same locomotives, whose tanks and counters would otherwise jump."""
    path, now_ms = folder / "demo-start", system_clock() // SECOND_MS * SECOND_MS
    if not path.exists():
        path.write_text(format_iso(now_ms))
        return now_ms, False
    start_ms = parse_iso(path.read_text())
    if not 0 <= now_ms - start_ms < _LONGEST_STORY_MS:
        raise LocowatchError(f"the demo in {folder} was started more than 3 days ago; choose an empty folder")
    return start_ms, True


@contextmanager
def _loading_past(backend: Backend, start_ms: int) -> Iterator[None]:
    """It arrives as an import would: late, and paging no one."""
    pipeline = Pipeline(backend.ledger, backend.site, backend.clock)

    def load(output: IO[bytes], stop: threading.Event) -> None:
        # The recent hours come first, so that the faults of the present show at once.
        stop.wait(5)
        with suppress(EOFError, pickle.UnpicklingError):
            while not stop.is_set():
                past: Past = pickle.load(output)
                pipeline.add_samples(past.unit, past.samples, quiet=True)
                import_slips(backend, past.unit, past.refuels)
                import_trips(backend, past.unit, past.samples)

    # In a session of its own, so that Ctrl-C reaches only us.
    command = [sys.executable, "-m", Past.__module__, str(start_ms)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as child:
        assert child.stdout
        with _running(partial(load, child.stdout)):
            try:
                yield
            finally:
                child.kill()


def _agent_config(folder: Path, unit: DemoUnit, broker_port: int, password: str) -> AgentConfig:
    source = {"type": "j1939", "interface": "virtual", "channel": unit.id, "parameters": [PARAMETER_TABLE]}
    return AgentConfig.model_validate(
        {
            "unit": unit.id,
            "class": unit.profile.id,
            "data_dir": folder / "demo-agents" / unit.id,
            "broker": {"port": broker_port, "password": password},
            "batch_seconds": BATCH_SECONDS,
            "sources": [source],
        }
    )


@contextmanager
def _running(*jobs: Callable[[threading.Event], object]) -> Iterator[None]:
    stop = threading.Event()
    threads = [threading.Thread(target=job, args=(stop,), daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _free_port(preferred: int = 0) -> int:
    try:
        probe = socket.create_server(("127.0.0.1", preferred))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        port: int = probe.getsockname()[1]
    return port
