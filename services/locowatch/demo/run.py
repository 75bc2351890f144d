"""Simulated locomotives on virtual CAN buses, real agents, and the real server."""

import logging
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import select

from locowatch.demo.depot_config import write_config
from locowatch.edge.agent import Agent
from locowatch.frames.python_can import can
from locowatch.model.agent_config import AgentConfig
from locowatch.model.times import SECOND_MS, system_clock
from locowatch.server import Server, run_server
from locowatch.simulator.bus import PARAMETER_TABLE, play
from locowatch.simulator.demo_fleet import DemoUnit, demo_fleet
from locowatch.store.schema import progress

DEFAULT_PORT = 8080
HISTORY_S = 6 * 3600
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
    start_ms = system_clock() // SECOND_MS * SECOND_MS
    units = demo_fleet(start_ms, HISTORY_S)
    passwords = {unit.id: secrets.token_urlsafe(24) for unit in units}
    broker_port = _free_port()
    config = write_config(folder, units, passwords, port or _free_port(DEFAULT_PORT), broker_port)

    with run_server(config) as server, ExitStack() as stack:
        with server.backend.ledger.read() as tx:
            known_until = {row.unit: row.through_ms for row in tx.execute(select(progress))}
        agents = [Agent(_agent_config(folder, unit, broker_port, passwords[unit.id])) for unit in units]
        for unit, agent in zip(units, agents, strict=True):
            history = unit.locomotive.run(HISTORY_S)
            agent.record(history.between(known_until.get(unit.id, 0) + 1, start_ms))
        # The seconds that all this has taken.
        now_ms = system_clock()
        for unit, agent in zip(units, agents, strict=True):
            agent.record(unit.locomotive.run(max(1, (now_ms - start_ms) // SECOND_MS)))
        buses = [stack.enter_context(can.Bus(interface="virtual", channel=unit.id)) for unit in units]
        players = [(unit.locomotive, bus) for unit, bus in zip(units, buses, strict=True)]
        stack.enter_context(_running(partial(play, players), *(agent.run for agent in agents)))
        yield server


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
