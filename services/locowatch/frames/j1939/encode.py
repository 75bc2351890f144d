"""Readings and codes to J1939 frames, by the tables that the decoder reads. For simulators and tests."""

from collections.abc import Mapping, Sequence

from locowatch.frames.j1939.dm1 import DM1_PGN, build_dm1
from locowatch.frames.j1939.tables import load_tables
from locowatch.frames.j1939.transport import BAM, CONNECTION_PGN, PACKET_BYTES, PACKET_PGN
from locowatch.frames.python_can import can
from locowatch.model.batch import ActiveCode
from locowatch.model.errors import InputError
from locowatch.model.j1939_config import MAX_MESSAGE_BYTES, Group, J1939Options
from locowatch.model.validation import SENSOR_ERROR

_EVERYONE = 0xFF


class _Layout:
    """One group, with its conversions chosen once."""

    def __init__(self, group: Group, names: Sequence[str]) -> None:
        self.group = group
        self.size = max(8, *(each.length for each in (*group.signals.values(), *group.codes)))
        self.blank = (1 << 8 * self.size) - 1
        self.fields = [
            (name, each.shift, each.mask, each.max_valid, each.scale, each.offset, 1 << each.marker_shift)
            for name, each in group.signals.items()
            if name in names
        ]

    def pack(self, values: Mapping[str, float], codes: list[str] | None) -> bytes | None:
        """Takes from `codes` those that it has room for. None where there is nothing to send."""
        number, filled = self.blank, False
        for name, shift, mask, max_valid, scale, offset, marker_step in self.fields:
            value = values.get(name)
            if value is None:
                continue
            filled = True
            if value == SENSOR_ERROR:
                number ^= marker_step << shift
            elif value == value:
                number ^= (mask ^ round(min(max((value - offset) / scale, 0), max_valid))) << shift
        if codes is not None:
            for each in sorted(self.group.codes, key=lambda each: each.code is None):
                filled = True
                numbers = (code for code in codes if code.isdecimal() and 0 < int(code) <= each.max_valid)
                raw = 0
                if (code := each.code or next(numbers, None)) in codes:
                    codes.remove(code)
                    raw = 1 if each.code else int(code)
                number ^= (each.mask ^ raw) << each.shift
        return number.to_bytes(self.size, "little") if filled else None


class J1939Encoder:
    def __init__(self, options: J1939Options | None = None) -> None:
        groups = [group for table in load_tables(options or J1939Options()) for group in table.groups]
        home: dict[str, Group] = {}
        for fallback in (False, True):
            for group in groups:
                for name, parameter in group.signals.items():
                    if parameter.fallback == fallback:
                        home.setdefault(name, group)
        layouts = (_Layout(group, [name for name in home if home[name] is group]) for group in groups)
        self._layouts = [layout for layout in layouts if layout.fields or layout.group.codes]
        self.signals = frozenset(home)

    def encode(
        self, values: Mapping[str, float], control_codes: Sequence[str] | None = None, address: int = 0
    ) -> list[can.Message]:
        """One frame for each group that holds any of `values`, with "not available" in its other fields.

        Each signal goes into the group that the decoder prefers. NaN is sent as "not available",
        `SENSOR_ERROR` as the error value, and a value beyond its field's range as the nearest end.
        The groups with codes are sent unless `control_codes` is None. `address` is the source of
        the groups that name none.
        """
        if unknown := values.keys() - self.signals:
            raise InputError(f"no parameter table declares the signal {min(unknown)!r}")
        codes = None if control_codes is None else list(dict.fromkeys(control_codes))
        frames = []
        for layout in self._layouts:
            if data := layout.pack(values, codes):
                group = layout.group
                source = address if group.address is None else group.address
                frames += encode_message(group.pgn, data, source, group.priority)
        if codes:
            raise InputError(f"no parameter table has room for the control code {codes[0]!r}")
        return frames


def encode_dm1(codes: Sequence[ActiveCode], address: int = 0) -> list[can.Message]:
    """An all-clear where there are no codes, and a multi-packet broadcast where there are several."""
    return encode_message(DM1_PGN, build_dm1(codes), address)


def encode_message(pgn: int, data: bytes, address: int = 0, priority: int = 6) -> list[can.Message]:
    if len(data) <= 8:
        return [_frame(pgn, data, address, priority)]
    if len(data) > MAX_MESSAGE_BYTES:
        raise InputError(f"a J1939 message holds at most {MAX_MESSAGE_BYTES} bytes, not {len(data)}")
    parts = [data[start : start + PACKET_BYTES] for start in range(0, len(data), PACKET_BYTES)]
    announcement = bytes(
        [BAM, *len(data).to_bytes(2, "little"), len(parts), 0xFF, *pgn.to_bytes(3, "little")]
    )
    return [
        _frame(CONNECTION_PGN, announcement, address, 7),
        *(_frame(PACKET_PGN, bytes([number]) + part, address, 7) for number, part in enumerate(parts, 1)),
    ]


def _frame(pgn: int, data: bytes, address: int, priority: int) -> can.Message:
    if pgn >> 8 & 0xFF < 240:
        pgn |= _EVERYONE
    return can.Message(arbitration_id=priority << 26 | pgn << 8 | address, data=data.ljust(8, b"\xff"))
