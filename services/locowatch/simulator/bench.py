"""Simulated devices for the sources of an agent config. No real bus, port or broker is touched."""

import logging
import secrets
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Self

from locowatch.frames.binary import Layout
from locowatch.frames.dbc_plan import DbcPlan
from locowatch.frames.j1939.encode import J1939Encoder
from locowatch.frames.json_record import load_keys
from locowatch.frames.modbus import RegisterPlan
from locowatch.frames.python_can import can
from locowatch.model.link_config import BrokerLink
from locowatch.model.signals import Catalogue
from locowatch.model.source_config import (
    BinarySource,
    DbcSource,
    J1939Source,
    JsonSource,
    ModbusSource,
    NmeaSource,
    SourceConfig,
)
from locowatch.model.times import system_clock
from locowatch.model.transport_config import SerialPort
from locowatch.simulator import protocols
from locowatch.simulator.locomotive import Locomotive
from locowatch.simulator.modbus_device import ModbusDevice
from locowatch.simulator.moments import Moment, await_next_moment, moments
from locowatch.simulator.outlets import Datagrams, MqttFeed, StreamServer, Terminal

log = logging.getLogger(__name__)


class Bench(ExitStack):
    """Inside `with`, `sources` are the given ones, rewired to devices that speak by the same mappings."""

    def __init__(
        self,
        sources: Sequence[SourceConfig],
        catalogue: Catalogue,
        locomotive: Locomotive,
        period_s: float = 1,
    ) -> None:
        super().__init__()
        self.sources = tuple(sources)
        self._catalogue = catalogue
        self._locomotive = locomotive
        self._period_s = period_s
        self._speakers: list[Callable[[Moment], object]] = []
        self._bus_prefix = secrets.token_hex(4)

    def __enter__(self) -> Self:
        stop = threading.Event()
        player = threading.Thread(target=self._play, args=(stop,), name="bench", daemon=True)
        try:
            self.sources = tuple(
                source.model_copy(update=changes) for source in self.sources if (changes := self._add(source))
            )
            self._speak()
        except BaseException:
            self.close()
            raise
        player.start()
        self.callback(player.join)
        self.callback(stop.set)
        return self

    def _play(self, stop: threading.Event) -> None:
        while await_next_moment(stop, self._period_s):
            self._speak()

    def _speak(self) -> None:
        for moment in moments(self._locomotive, 1):
            for speaker in self._speakers:
                speaker(moment._replace(time_ms=system_clock()))

    def _add(self, source: SourceConfig) -> dict[str, Any]:
        """The keys that lead the source to its simulated device."""
        match source:
            case J1939Source():
                return self._bus(source, partial(protocols.j1939_frames, J1939Encoder(source)))
            case DbcSource():
                return self._bus(source, partial(protocols.dbc_frames, DbcPlan(source, self._catalogue)))
            case NmeaSource():
                return self._line(source, protocols.nmea_sentences) | {"file": None, "set_clock": False}
            case BinarySource():
                layout = Layout(source.mapping, self._catalogue)
                return self._line(source, partial(protocols.binary_frames, layout))
            case ModbusSource():
                return self._modbus(source)
            case JsonSource():
                keys = load_keys(source.mapping, self._catalogue)
                feed = self.enter_context(closing(MqttFeed(source.topic.replace("+", "x").replace("#", "x"))))
                self._speakers.append(lambda moment: feed.send(protocols.json_record(keys, moment)))
                return {"broker": BrokerLink(port=feed.address.port)}
        log.warning("The simulator does not speak %r, so that source is left out", source.type)
        return {}

    def _bus(
        self, source: J1939Source | DbcSource, encode: Callable[[Moment], list[can.Message]]
    ) -> dict[str, Any]:
        channel = f"{self._bus_prefix}-{source.channel}"
        bus = self.enter_context(can.Bus(channel, "virtual", ignore_config=True))

        def speak(moment: Moment) -> None:
            for frame in encode(moment):
                bus.send(frame)
            # What another simulated device sends on this bus would pile up here.
            while bus.recv(0):
                pass

        self._speakers.append(speak)
        return {"interface": "virtual", "channel": channel, "name": _name(source, source.channel)}

    def _line(self, source: NmeaSource | BinarySource, encode: Callable[[Moment], bytes]) -> dict[str, Any]:
        outlet: Terminal | Datagrams | StreamServer
        changes: dict[str, Any] = {"name": _name(source, source.line)}
        if source.serial:
            outlet = Terminal()
            changes["serial"] = SerialPort(device=outlet.device, baud=source.serial.baud)
        else:
            outlet = Datagrams() if source.udp else StreamServer()
            changes["udp" if source.udp else "tcp"] = outlet.address
        self.callback(outlet.close)
        self._speakers.append(lambda moment: outlet.send(encode(moment)))
        return changes

    def _modbus(self, source: ModbusSource) -> dict[str, Any]:
        plan = RegisterPlan(source.mapping, source.device_id, self._catalogue)
        device = ModbusDevice(plan, serial=bool(source.serial), rtu=source.rtu_over_tcp)
        self.callback(device.close)

        def speak(moment: Moment) -> None:
            device.words = protocols.registers(plan, moment)

        self._speakers.append(speak)
        name = _name(source, source.line)
        if source.serial:
            return {"serial": SerialPort(device=device.device, baud=source.serial.baud), "name": name}
        return {"tcp": device.address, "name": name}


def _name(source: SourceConfig, address: object) -> str:
    """The name that the real source has."""
    return source.name or f"{source.type} {address}"
