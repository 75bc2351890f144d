"""One second of a locomotive in each protocol, written by the mappings that an agent reads it with."""

import json
import struct
from collections.abc import Iterable
from functools import reduce
from math import isfinite
from operator import xor

from locowatch.frames.binary import Layout
from locowatch.frames.dbc_plan import DbcPlan, pgn_of
from locowatch.frames.fields import CodeField, SignalField
from locowatch.frames.j1939.encode import J1939Encoder, encode_dm1, encode_message
from locowatch.frames.json_record import KeyMap
from locowatch.frames.modbus import RegisterPlan
from locowatch.frames.nmea import KNOT_KMH
from locowatch.frames.python_can import can
from locowatch.model.errors import InputError
from locowatch.model.times import format_iso, to_datetime
from locowatch.model.validation import SENSOR_ERROR
from locowatch.simulator.moments import Moment


def _raw(field: SignalField, value: float | None) -> int:
    """A field with no marker can say "no reading" only as 0."""
    if value is None or value == SENSOR_ERROR:
        markers = field.no_value if value is None else field.error_value or field.no_value
        return markers[-1] if markers else 0
    number, slot = (value - field.offset) / field.scale, field.slot
    if field.kind == "f":
        return int.from_bytes(struct.pack(">f" if slot.bits == 32 else ">d", number))
    lowest = -(1 << slot.bits - 1) if field.kind == "i" else 0
    return min(max(round(number), lowest), lowest + slot.mask) & slot.mask


class _Writer:
    """Fills fields from one moment, and gives each active code to the first field that can hold it."""

    def __init__(self, moment: Moment) -> None:
        self._values = moment.values
        self._codes = moment.control_codes
        self._unsent = [int(code) for code in moment.control_codes if code.isdecimal()]

    def fill(self, data: bytearray, fields: Iterable[SignalField | CodeField]) -> None:
        for field in fields:
            if isinstance(field, SignalField):
                raw = _raw(field, self._values.get(field.name))
            elif field.flags:
                raw = sum(1 << bit for bit, code in field.flags.items() if code in self._codes)
            elif raw := next((code for code in self._unsent if code <= field.slot.mask), 0):
                self._unsent.remove(raw)
            field.slot.write(data, raw)


def j1939_frames(encoder: J1939Encoder, moment: Moment) -> list[can.Message]:
    values = {name: value for name, value in moment.values.items() if name in encoder.signals}
    try:
        frames = encoder.encode(values, moment.control_codes)
    except InputError:
        # These tables have no room for the codes, which then travel by another source.
        frames = encoder.encode(values)
    return frames + encode_dm1(moment.engine_codes)


def dbc_frames(plan: DbcPlan, moment: Moment) -> list[can.Message]:
    writer, frames = _Writer(moment), []
    for message in plan.messages:
        for selectors, address in dict.fromkeys((each.selectors, each.address) for each in message.wanted):
            fields = [
                each.field
                for each in message.wanted
                if (each.selectors, each.address) == (selectors, address)
            ]
            size = max(message.size, *(field.slot.stop for field in fields))
            data = bytearray(b"\xff" * size if message.j1939 else size)
            # What does not depend on a multiplexer is in every one of the message's frames.
            common = [each.field for each in message.wanted if selectors and not each.selectors]
            _Writer(moment).fill(data, common)
            writer.fill(data, fields)
            for slot, values in selectors:
                slot.write(data, min(values))
            if message.j1939:
                frames += encode_message(pgn_of(message.identifier), bytes(data), address or 0)
            elif selectors or not any(each.selectors for each in message.wanted):
                frames.append(
                    can.Message(arbitration_id=message.identifier, is_extended_id=message.extended, data=data)
                )
    return frames + encode_dm1(moment.engine_codes) if any(each.j1939 for each in plan.messages) else frames


def registers(plan: RegisterPlan, moment: Moment) -> dict[tuple[int, str, int], int]:
    """By device, table and address."""
    writer = _Writer(moment)
    words: dict[tuple[int, str, int], int] = {}
    for device_id, table, address, length, field in plan.cells:
        places = [(device_id, table, address + index) for index in range(length)]
        data = bytearray(b"".join(words.get(place, 0).to_bytes(2) for place in places))
        writer.fill(data, [field])
        words.update(zip(places, struct.unpack(f">{length}H", data), strict=True))
    return words


def binary_frames(layout: Layout, moment: Moment) -> bytes:
    writer, stream = _Writer(moment), b""
    for frame_id, kind in layout.kinds.items():
        fields: list[SignalField | CodeField] = [*kind.signals, *kind.codes]
        size = kind.size or max([layout.min_size, *(each.slot.stop + layout.tail_size for each in fields)])
        data = bytearray(layout.sync.ljust(size - layout.tail_size, b"\0"))
        if layout.length:
            layout.length.write(data, size - layout.uncounted & layout.length.mask)
        if layout.id:
            layout.id.write(data, frame_id or 0)
        writer.fill(data, fields)
        stream += data + layout.tail_for(bytes(data))
    return stream


def nmea_sentences(moment: Moment) -> bytes:
    values = {name: value for name, value in moment.values.items() if isfinite(value)}
    utc = to_datetime(moment.time_ms)
    clock = f"{utc:%H%M%S}.{utc.microsecond // 10_000:02}"
    if not values.keys() >= {"latitude_deg", "longitude_deg"}:
        return sentence(f"GNGGA,{clock},,,,,0,00,,,,,,,") + sentence(
            f"GNRMC,{clock},V,,,,,,,{utc:%d%m%y},,,N"
        )
    place = f"{_angle(values['latitude_deg'], 2, 'NS')},{_angle(values['longitude_deg'], 3, 'EW')}"
    altitude = f"{values['altitude_m']:.1f}" if "altitude_m" in values else ""
    knots = f"{values['speed_kmh'] / KNOT_KMH:.3f}" if "speed_kmh" in values else ""
    return sentence(f"GNGGA,{clock},{place},1,09,1.0,{altitude},M,,M,,") + sentence(
        f"GNRMC,{clock},A,{place},{knots},,{utc:%d%m%y},,,A"
    )


def sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode(), 0):02X}\r\n".encode()


def _angle(degrees: float, digits: int, sides: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60e5), 60 * 10**5)
    return f"{whole:0{digits}}{minutes / 1e5:08.5f},{sides[degrees < 0]}"


def json_record(keys: KeyMap, moment: Moment) -> bytes:
    values = {
        key: "error" if value == SENSOR_ERROR else (value - offset) / scale
        for name, (key, scale, offset) in keys.items()
        if (value := moment.values.get(name)) is not None
    }
    record = {"v": 1, "time": format_iso(moment.time_ms), "values": values, "codes": moment.control_codes}
    return json.dumps(record).encode()
