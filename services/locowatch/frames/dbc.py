"""CAN frames to readings by a user's DBC, for plain CAN and J1939. It only listens."""

from typing import TYPE_CHECKING

from locowatch.frames.canlog.frame import Frame
from locowatch.frames.dbc_plan import DbcPlan, Wanted, pgn_of
from locowatch.frames.fields import Bytes, CodeField, ControlCodes
from locowatch.frames.j1939.decoder import MAX_BUSES
from locowatch.frames.j1939.dm1 import DM1_PGN, report_dm1
from locowatch.frames.j1939.transport import CONNECTION_PGN, PACKET_PGN, Reassembler
from locowatch.frames.readings import Sink
from locowatch.model.validation import SENSOR_ERROR

if TYPE_CHECKING:
    import can


class DbcDecoder:
    """As in `J1939Decoder`, a signal stays with the best sender that has given a valid value."""

    def __init__(self, plan: DbcPlan, sink: Sink, *, dm1: bool = True) -> None:
        """`dm1` is false where another decoder reads the ECUs' faults from the same frames."""
        self._sink = sink
        self._dm1 = dm1
        self._by_id: dict[tuple[int, bool], list[Wanted]] = {}
        # cantools matches whole identifiers, but J1939's also hold a priority and the sender's address.
        self._by_pgn: dict[int, list[Wanted]] = {}
        for message in plan.messages:
            if message.j1939:
                self._by_pgn.setdefault(pgn_of(message.identifier), []).extend(message.wanted)
            else:
                self._by_id.setdefault((message.identifier, message.extended), []).extend(message.wanted)
        self._pgns = set(self._by_pgn)
        if self._pgns:
            self._pgns |= {CONNECTION_PGN, PACKET_PGN, *([DM1_PGN] if dm1 else [])}
        self._transport = Reassembler(self._pgns, sink.reject)
        self._codes = ControlCodes(plan.code_count, sink)
        self._buses: dict[object, int] = {}
        self._origins: dict[str, tuple[int, ...]] = {}

    def feed(self, message: "can.Message | Frame", time_ms: int) -> None:
        if message.is_error_frame:
            self._sink.reject("error frame")
            return
        identifier, data = message.arbitration_id, message.data
        plain = self._by_id.get((identifier, message.is_extended_id))
        pgn = pgn_of(identifier)
        if message.is_remote_frame or not (plain or (message.is_extended_id and pgn in self._pgns)):
            return
        if message.channel not in self._buses and len(self._buses) >= MAX_BUSES:
            self._sink.reject("too many buses")
            return
        bus = self._buses.setdefault(message.channel, len(self._buses) + 1)
        if plain:
            self._read(plain, (0, identifier, bus), data, time_ms)
            return
        address = identifier & 0xFF
        link = (bus, address, identifier >> 8 & 0xFF)
        if pgn == CONNECTION_PGN:
            self._transport.connection(link, data, time_ms)
        elif pgn != PACKET_PGN:
            self._read_group(bus, address, pgn, data, time_ms)
        elif whole := self._transport.packet(link, data, time_ms):
            self._read_group(bus, address, *whole, time_ms)

    def _read_group(self, bus: int, address: int, pgn: int, data: Bytes, time_ms: int) -> None:
        if pgn == DM1_PGN and self._dm1:
            report_dm1(self._sink, bus, address, data, time_ms)
        self._read(self._by_pgn.get(pgn, []), (address, pgn, bus), data, time_ms)

    def _read(self, wanted: list[Wanted], sender: tuple[int, int, int], data: Bytes, time_ms: int) -> None:
        codes = []
        for field, selectors, address, rank in wanted:
            if address not in (None, sender[0]) or (
                selectors
                and not all(slot.stop <= len(data) and slot.read(data) in on for slot, on in selectors)
            ):
                continue
            if isinstance(field, CodeField):
                codes.append(field)
                continue
            origin = (sender[0], rank, *sender[1:])
            chosen = self._origins.get(field.name)
            if chosen != origin:
                valid = field.slot.stop <= len(data) and field.value(data) not in (None, SENSOR_ERROR)
                if chosen is not None and (chosen < origin or not valid):
                    continue
                if valid:
                    self._origins[field.name] = origin
            field.deliver(data, self._sink, time_ms)
        if codes:
            self._codes.read(codes, data, time_ms, sender)
