"""A live CAN bus, read by the J1939 tables or by a DBC. Nothing here sends a frame."""

import errno
import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from locowatch.edge.sources.base import POLL_S, Source
from locowatch.edge.sources.meter import Meter
from locowatch.frames.dbc import DbcDecoder
from locowatch.frames.dbc_plan import DbcPlan
from locowatch.frames.j1939 import J1939Decoder
from locowatch.frames.j1939.tables import load_tables
from locowatch.frames.python_can import can
from locowatch.frames.readings import Sink
from locowatch.model.base import suggestion
from locowatch.model.batch import CodeReport
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.signals import Catalogue
from locowatch.model.source_config import DbcSource, J1939Source

log = logging.getLogger(__name__)

# Waking costs more than decoding, so frames are left to gather. A saturated 1 Mbit/s bus sends under 100
# in this time, which a SocketCAN socket's default buffer holds.
GATHER_S = 0.01
_MAX_BURST = 256
_FIXES = {
    errno.ENODEV: "there is no such interface; `ip link` lists them",
    errno.ENETDOWN: "the interface is down; run `ip link set {} up type can bitrate 250000 listen-only on`",
    errno.EAFNOSUPPORT: "this kernel has no SocketCAN; run `modprobe can_raw`",
}


class CanBus(Source):
    when_nothing_arrives = "check the bit rate, CAN-H and CAN-L, the terminators, and that the engine is on"
    when_nothing_fits = "check the bit rate, and that this is the right bus"

    def __init__(self, config: J1939Source | DbcSource, catalogue: Catalogue, number: int) -> None:
        """`number` counts the buses from 1, in the order of the config."""
        super().__init__(config, config.channel)
        if config.interface not in can.VALID_INTERFACES:
            hint = suggestion(config.interface, can.VALID_INTERFACES)
            raise ConfigError(f"unknown CAN interface {config.interface!r}; {hint}")
        self._config = config
        make: Callable[[Sink], J1939Decoder | DbcDecoder]
        if isinstance(config, DbcSource):
            plan = DbcPlan(config, catalogue)
            self.signals, make = plan.signals, partial(DbcDecoder, plan)
        else:
            # No engine sends all of the built-in table.
            groups = [group for table in load_tables(config)[:-1] for group in table.groups]
            self.signals = frozenset(name for group in groups for name in group.signals)
            make = partial(J1939Decoder, config)
        # Outlives a reconnection, so that each signal stays with the ECU chosen for it.
        self._decoder = make(self.meter if number == 1 else _OnBus(self.meter, number))

    def read(self, meter: Meter, stop: threading.Event) -> None:
        config = self._config
        settings: dict[str, Any] = {"bitrate": config.bitrate} if config.bitrate else {}
        try:
            with can.Bus(config.channel, config.interface, ignore_config=True, **settings) as bus:
                log.info("Listening to %s", self.name)
                while not stop.is_set():
                    self._read_burst(bus, meter)
        except (OSError, can.CanError) as error:
            code = getattr(error, "errno", None) or getattr(error, "error_code", None)
            if config.interface == "socketcan" and code in _FIXES:
                raise InputError(_FIXES[code].format(config.channel)) from error
            raise

    def _read_burst(self, bus: "can.BusABC", meter: Meter) -> None:
        burst: list[can.Message] = []
        while len(burst) < _MAX_BURST and (message := bus.recv(0 if burst else POLL_S)) is not None:
            burst.append(message)
        if not burst:
            return
        feed = self._decoder.feed
        # Adapters stamp frames with clocks of their own, so the agent's is used.
        with meter as time_ms:
            for message in burst:
                feed(message, time_ms)
        # Some adapters' drivers give nothing unless they may wait, so only these two are left to gather.
        if len(burst) < _MAX_BURST and self._config.interface in ("socketcan", "virtual"):
            time.sleep(GATHER_S)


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
