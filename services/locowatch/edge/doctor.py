"""Examines an installation. It stores nothing, publishes nothing, and takes nothing from a running agent."""

import fcntl
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from locowatch.edge.doctor_findings import Findings, SourceFindings, examine
from locowatch.edge.doctor_socket import ask_agent
from locowatch.edge.sources import POLL_S, Source, keep_reading, make_sources
from locowatch.edge.spool.spool import GUARD_NAME
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import CodeReport
from locowatch.model.errors import LocowatchError
from locowatch.model.times import system_clock
from locowatch.mqtt.client import CONNECT_TIMEOUT_S, MqttLink
from locowatch.wire.topics import topic


def investigate(config: AgentConfig, seconds: float) -> Findings:
    try:
        findings = ask_agent(config.data_dir)
        held = findings is None and _spool_is_held(config.data_dir)
    except PermissionError:
        raise LocowatchError(
            f"{config.data_dir}: permission denied; run the doctor as the agent's user"
        ) from None
    if findings:
        return findings
    if held:
        raise LocowatchError(
            f"an agent is using {config.data_dir} but does not answer; it may be starting, stopping or "
            "replaying a log. Try again, or stop it so that the doctor can open the sources"
        )
    problem = _try_link(config)
    sources = make_sources(config.sources, config.catalogue())
    return Findings(sources=listen(sources, seconds), link_problem=problem)


def listen(sources: Sequence[Source], seconds: float) -> list[SourceFindings]:
    stop = threading.Event()
    readers = [
        threading.Thread(target=keep_reading, args=(source, _Nowhere(), stop), daemon=True)
        for source in sources
    ]
    for reader in readers:
        reader.start()
    try:
        time.sleep(seconds if sources else 0)
        return [examine(source, patient=False) for source in sources]
    finally:
        stop.set()
        for reader in readers:
            reader.join(2 * POLL_S)


def _spool_is_held(folder: Path) -> bool:
    try:
        with (folder / GUARD_NAME).open("rb") as guard:
            fcntl.flock(guard, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def _try_link(config: AgentConfig) -> str | None:
    """Signs in as the unit, which would end a running agent's session. It leaves no last will."""
    link = MqttLink(
        config.broker,
        username=config.unit,
        client_id=config.unit,
        subscriptions=[topic(config.unit, "ack")],
        on_message=lambda _topic, _payload: None,
    )
    give_up = time.monotonic() + 2 * CONNECT_TIMEOUT_S + 5
    link.start()
    try:
        while not link.connected:
            if link.problem or time.monotonic() > give_up:
                return link.problem or f"broker {config.broker.host}: no answer; check the network and DNS"
            time.sleep(0.05)
        return None
    finally:
        link.stop()


class _Nowhere:
    """Stands in for the recorder. The source's meter keeps what the doctor shows."""

    def __enter__(self) -> int:
        return system_clock()

    def __exit__(self, *_: object) -> None: ...

    def reading(self, time_ms: int, name: str, value: float) -> None: ...

    def codes(self, report: CodeReport) -> None: ...

    def reject(self, reason: str, count: int = 1) -> None: ...

    def true_time(self, time_ms: int, utc_ms: int) -> None: ...
