"""CAN frames to readings and code reports. It only listens."""

from typing import TYPE_CHECKING, NamedTuple

from locowatch.frames.canlog.frame import Frame
from locowatch.frames.j1939.dm1 import DM1_PGN, report_dm1
from locowatch.frames.j1939.tables import load_tables
from locowatch.frames.j1939.transport import CONNECTION_PGN, PACKET_PGN, Reassembler
from locowatch.frames.readings import Sink
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, CodeReport
from locowatch.model.j1939_config import Group, J1939Options, Parameter
from locowatch.model.validation import SENSOR_ERROR

if TYPE_CHECKING:
    import can

MAX_BUSES = 32
_MAX_PLANS = 4096


class Origin(NamedTuple):
    """Where a signal comes from. Of two that give valid values, the lesser is used."""

    table: int
    address: int
    fallback: bool
    pgn: int
    bus: int


class _Field(NamedTuple):
    name: str
    origin: Origin
    length: int
    shift: int
    mask: int
    max_valid: int
    scale: float
    offset: float
    parameter: Parameter


class _Plan(NamedTuple):
    """What to read from one PGN of one sender, worked out on its first frame."""

    fields: tuple[_Field, ...]
    code_groups: tuple[Group, ...]


class J1939Decoder:
    """Each signal is taken from the best origin that has given a valid value so far.

    It never goes back to a worse one: another ECU's counter or gauge would read as a jump.
    """

    def __init__(self, options: J1939Options, sink: Sink) -> None:
        self._sink = sink
        self.origins: dict[str, Origin] = {}
        self._addresses = options.addresses
        self._groups: dict[int, list[tuple[int, Group]]] = {}
        for rank, table in enumerate(load_tables(options)):
            for group in table.groups:
                self._groups.setdefault(group.pgn, []).append((rank, group))
        self._wanted_pgns = {*self._groups, DM1_PGN, CONNECTION_PGN, PACKET_PGN}
        self._buses: dict[object, int] = {}
        self._plans: dict[tuple[int, int, int], _Plan] = {}
        self._control_codes: dict[tuple[int, int, int], list[str]] = {}
        self._transport = Reassembler(self._wanted_pgns, sink.reject)

    def feed(self, message: "can.Message | Frame", time_ms: int) -> None:
        if message.is_error_frame:
            self._sink.reject("error frame")
            return
        if not message.is_extended_id or message.is_remote_frame:
            return
        identifier = message.arbitration_id
        pgn = identifier >> 8 & 0x3FFFF
        if pgn & 0xF000 != 0xF000:
            pgn &= 0x3FF00
        if pgn not in self._wanted_pgns:
            return
        bus = self._buses.get(message.channel)
        if bus is None:
            if len(self._buses) >= MAX_BUSES:
                self._sink.reject("too many buses")
                return
            bus = self._buses[message.channel] = len(self._buses) + 1
        address = identifier & 0xFF
        if pgn == CONNECTION_PGN:
            self._transport.connection((bus, address, identifier >> 8 & 0xFF), message.data, time_ms)
        elif pgn != PACKET_PGN:
            self._read(bus, address, pgn, message.data, time_ms)
        elif whole := self._transport.packet((bus, address, identifier >> 8 & 0xFF), message.data, time_ms):
            self._read(bus, address, *whole, time_ms)

    def _read(self, bus: int, address: int, pgn: int, data: bytes | bytearray, time_ms: int) -> None:
        sink, size = self._sink, len(data)
        if pgn == DM1_PGN:
            report_dm1(sink, bus, address, data, time_ms)
            return
        sender = (bus, address, pgn)
        fields, code_groups = self._plans.get(sender) or self._plan(*sender)
        number = int.from_bytes(data, "little")
        for name, origin, length, shift, mask, max_valid, scale, offset, parameter in fields:
            chosen = self.origins.get(name)
            raw = number >> shift & mask
            if raw <= max_valid and length <= size:
                if chosen != origin:
                    if chosen is not None and chosen < origin:
                        continue
                    self.origins[name] = origin
                sink.reading(time_ms, name, raw * scale + offset)
            elif chosen is None or chosen == origin:
                below_top = (mask >> parameter.marker_shift) - (raw >> parameter.marker_shift)
                if length > size:
                    sink.reject(f"{name}: short frame")
                elif below_top == 1:
                    sink.reading(time_ms, name, SENSOR_ERROR)
                else:
                    sink.reject(f"{name}: reserved value" if below_top else f"{name}: not available")
        if code_groups:
            self._read_control_codes(sender, code_groups, number, size, time_ms)

    def _read_control_codes(
        self, sender: tuple[int, int, int], groups: tuple[Group, ...], number: int, size: int, time_ms: int
    ) -> None:
        active = []
        for each in (each for group in groups for each in group.codes):
            if each.length > size:
                # A cut frame must not read as an all-clear.
                self._sink.reject("short frame")
                return
            raw = number >> each.shift & each.mask
            if raw == 1 if each.code else 0 < raw <= each.max_valid:
                active.append(each.code or str(raw))
        self._control_codes[sender] = active
        codes = sorted({code for listed in self._control_codes.values() for code in listed})
        self._sink.codes(CodeReport(time_ms, CONTROL_SOURCE, tuple(map(ActiveCode, codes))))

    def _plan(self, bus: int, address: int, pgn: int) -> _Plan:
        groups = [each for each in self._groups.get(pgn, ()) if each[1].address in (None, address)]
        fields = [
            _Field(
                name,
                Origin(rank, address, each.fallback, pgn, bus),
                each.length,
                each.shift,
                each.mask,
                each.max_valid,
                each.scale,
                each.offset,
                each,
            )
            for rank, group in groups
            for name, each in group.signals.items()
            if self._addresses.get(name, address) == address
        ]
        # A table that redefines a signal of this PGN replaces the layout of the tables below it.
        top_table = {each.name: each.origin.table for each in reversed(fields)}
        kept = [each for each in fields if each.origin.table == top_table[each.name]]
        if len(self._plans) >= _MAX_PLANS:
            self._plans.clear()
        plan = self._plans[bus, address, pgn] = _Plan(
            tuple(sorted(kept, key=lambda each: each.origin)),
            tuple(group for _, group in groups if group.codes),
        )
        return plan
