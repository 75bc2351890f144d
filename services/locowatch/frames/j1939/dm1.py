"""DM1, the message in which an ECU lists its active faults."""

from collections.abc import Sequence

from locowatch.frames.readings import Sink
from locowatch.model.batch import ActiveCode, CodeReport
from locowatch.model.errors import InputError
from locowatch.model.j1939_names import format_code, parse_code

DM1_PGN = 65226
# Two lamp bytes and one fault, which is all zeros where there is none.
MIN_DM1_BYTES = 6

# Gravest first, with the position of each lamp's two bits.
_LAMPS = {"red": 4, "amber": 2, "protect": 0, "malfunction": 6}
_UNKNOWN_COUNT = 127
_PADDING_SPN = 0x7FFFF


def report_dm1(sink: Sink, bus: int, address: int, data: bytes | bytearray, time_ms: int) -> None:
    if len(data) < MIN_DM1_BYTES:
        sink.reject("short frame")
    else:
        source = f"j1939:{address}" if bus == 1 else f"j1939:{bus}:{address}"
        sink.codes(CodeReport(time_ms, source, parse_dm1(data)))


def parse_dm1(data: bytes | bytearray) -> tuple[ActiveCode, ...]:
    lamp = next((name for name, shift in _LAMPS.items() if data[0] >> shift & 3 == 1), "")
    codes = {}
    for start in range(2, len(data) - 3, 4):
        low, middle, mixed, last = fault = data[start : start + 4]
        spn, fmi, count = low | middle << 8 | mixed >> 5 << 16, mixed & 0x1F, last & 0x7F
        if spn == 0 or (spn, fmi) == (_PADDING_SPN, 31):
            continue
        note = f"ambiguous SPN (conversion bit set); raw bytes {fault.hex(' ').upper()}" if last >> 7 else ""
        code = format_code(spn, fmi)
        codes[code] = ActiveCode(code, None if count == _UNKNOWN_COUNT else count, lamp, note)
    return tuple(codes.values())


def build_dm1(codes: Sequence[ActiveCode]) -> bytes:
    lamps = sum(1 << _LAMPS[lamp] for lamp in {each.lamp for each in codes} if lamp)
    faults = b""
    for each in codes:
        if (numbers := parse_code(each.code)) is None:
            raise InputError(f"{each.code!r} is not a J1939 code such as 'SPN 110 FMI 0'")
        spn, fmi = numbers
        count = _UNKNOWN_COUNT if each.occurrences is None else min(each.occurrences, _UNKNOWN_COUNT - 1)
        faults += bytes([spn & 0xFF, spn >> 8 & 0xFF, spn >> 16 << 5 | fmi, count])
    return bytes([lamps, 0xFF]) + (faults or bytes(4))
