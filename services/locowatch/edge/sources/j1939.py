"""A live J1939 bus. Nothing here sends a frame."""

import logging
import threading
from typing import Any

from locowatch.edge.recorder import Inlet
from locowatch.edge.sources.base import POLL_S
from locowatch.frames.j1939 import J1939Decoder
from locowatch.frames.j1939.tables import load_tables
from locowatch.frames.python_can import can
from locowatch.frames.readings import Sink
from locowatch.model.base import suggestion
from locowatch.model.batch import CodeReport
from locowatch.model.errors import ConfigError
from locowatch.model.source_config import J1939Source

log = logging.getLogger(__name__)


class J1939Bus:
    def __init__(self, config: J1939Source, number: int) -> None:
        """`number` counts the buses from 1, in the order of the config."""
        if config.interface not in can.VALID_INTERFACES:
            hint = suggestion(config.interface, can.VALID_INTERFACES)
            raise ConfigError(f"unknown CAN interface {config.interface!r}; {hint}")
        load_tables(config)
        self.name = f"{config.interface} {config.channel}"
        self._config = config
        self._number = number
        # Outlives a reconnection, so that each signal stays with the ECU chosen for it.
        self._decoder: J1939Decoder | None = None

    def read(self, inlet: Inlet, stop: threading.Event) -> None:
        config = self._config
        if self._decoder is None:
            self._decoder = J1939Decoder(config, inlet if self._number == 1 else _OnBus(inlet, self._number))
        feed = self._decoder.feed
        settings: dict[str, Any] = {"bitrate": config.bitrate} if config.bitrate else {}
        with can.Bus(config.channel, config.interface, ignore_config=True, **settings) as bus:
            log.info("Listening to %s", self.name)
            while not stop.is_set():
                if (message := bus.recv(POLL_S)) is not None:
                    # Adapters stamp frames with clocks of their own, so the agent's is used.
                    with inlet as time_ms:
                        feed(message, time_ms)


class _OnBus:
    """Keeps the ECUs of a further bus apart from those with the same address on the first."""

    def __init__(self, sink: Sink, number: int) -> None:
        self._sink = sink
        self._prefix = f"j1939:{number}:"

    def reading(self, time_ms: int, name: str, value: float) -> None:
        self._sink.reading(time_ms, name, value)

    def codes(self, report: CodeReport) -> None:
        self._sink.codes(report._replace(source=report.source.replace("j1939:", self._prefix)))

    def reject(self, reason: str, count: int = 1) -> None:
        self._sink.reject(reason, count)
