"""Numbers in bytes, and what they mean. DBC, Modbus and binary mappings all compile to these."""

import struct
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from math import isfinite

from locowatch.frames.readings import Sink
from locowatch.model.base import suggestion
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, CodeReport
from locowatch.model.errors import ConfigError
from locowatch.model.field_config import ByteOrder, Coded, Measured, Scaled
from locowatch.model.signals import Catalogue
from locowatch.model.units import converter
from locowatch.model.validation import SENSOR_ERROR

Bytes = bytes | bytearray
Keys = tuple[str | int, ...]
# Makes the error for a key of a mapping, as `YamlFile.error` does.
Blame = Callable[[Keys, str], ConfigError]

_FLOATS = {32: struct.Struct(">f"), 64: struct.Struct(">d")}


@dataclass(frozen=True, slots=True)
class Slot:
    """Where an unsigned bit pattern stands."""

    start: int
    stop: int
    order: ByteOrder
    shift: int
    bits: int
    swap_words: bool = False

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1

    def read(self, data: Bytes) -> int:
        return int.from_bytes(self._arranged(data[self.start : self.stop]), self.order) >> self.shift & (
            (1 << self.bits) - 1
        )

    def write(self, data: bytearray, raw: int) -> None:
        number = int.from_bytes(self._arranged(data[self.start : self.stop]), self.order)
        number = number & ~(self.mask << self.shift) | raw << self.shift
        data[self.start : self.stop] = self._arranged(number.to_bytes(self.stop - self.start, self.order))

    def _arranged(self, part: Bytes) -> Bytes:
        if not self.swap_words:
            return part
        return b"".join(part[at : at + 2] for at in range(len(part) - 2, -1, -2))


@dataclass(frozen=True, slots=True)
class SignalField:
    name: str
    slot: Slot
    kind: str
    """"u", "i" or "f", as in the names of the number types."""
    scale: float
    offset: float
    no_value: Sequence[int]
    error_value: Sequence[int]

    def value(self, data: Bytes) -> float | None:
        """None where there is no reading, and `SENSOR_ERROR` where the sensor has failed."""
        raw, bits = self.slot.read(data), self.slot.bits
        if raw in self.error_value:
            return SENSOR_ERROR
        if raw in self.no_value:
            return None
        if self.kind == "f":
            number: float = _FLOATS[bits].unpack(raw.to_bytes(bits // 8))[0]
            return number * self.scale + self.offset if isfinite(number) else None
        if self.kind == "i" and raw >> bits - 1:
            raw -= 1 << bits
        return raw * self.scale + self.offset

    def deliver(self, data: Bytes, sink: Sink, time_ms: int) -> None:
        if self.slot.stop > len(data):
            sink.reject(f"{self.name}: short frame")
        elif (value := self.value(data)) is None:
            sink.reject(f"{self.name}: not available")
        else:
            sink.reading(time_ms, self.name, value)


@dataclass(frozen=True, slots=True)
class CodeField:
    slot: Slot
    flags: dict[int, str]
    no_value: Sequence[int]

    def active(self, data: Bytes) -> list[str] | None:
        """None where the data does not say. That must not read as an all-clear."""
        if self.slot.stop > len(data):
            return None
        raw = self.slot.read(data)
        if not self.flags:
            return [str(raw)] if raw and raw not in self.no_value else []
        return None if raw in self.no_value else [code for bit, code in self.flags.items() if raw >> bit & 1]


class ControlCodes:
    """Joins the code fields of one device, which may arrive in several frames, into whole reports."""

    def __init__(self, field_count: int, sink: Sink) -> None:
        self._field_count = field_count
        self._sink = sink
        self._heard: dict[int, dict[Hashable, list[str]]] = {}

    def read(self, fields: Iterable[CodeField], data: Bytes, time_ms: int, sender: Hashable = None) -> None:
        fresh = False
        for field in fields:
            if (active := field.active(data)) is not None:
                self._heard.setdefault(id(field), {})[sender] = active
                fresh = True
        if not fresh:
            return
        codes = sorted({code for each in self._heard.values() for listed in each.values() for code in listed})
        # After a start, an empty first frame says nothing of the codes in the second.
        if codes or len(self._heard) == self._field_count:
            self._sink.codes(CodeReport(time_ms, CONTROL_SOURCE, tuple(map(ActiveCode, codes))))


class FieldMaker:
    """Checks a mapping's entries against the catalogue, and chooses each conversion once."""

    def __init__(self, catalogue: Catalogue, blame: Blame) -> None:
        self.catalogue = catalogue
        self.blame = blame

    def conversion(self, keys: Keys, name: str, entry: Scaled) -> tuple[float, float]:
        """(scale, offset) from the raw number to the signal's own unit."""
        if name not in self.catalogue:
            raise self.blame(
                keys,
                f"unknown signal {name!r}; declare it under `signals` in the agent config, "
                f"or {suggestion(name, self.catalogue)}",
            )
        if not entry.unit or not self.catalogue[name].unit:
            return entry.scale, entry.offset
        try:
            scale, offset = converter(entry.unit, self.catalogue[name].unit)
        except ConfigError as error:
            raise self.blame((*keys, "unit"), str(error)) from None
        return entry.scale * scale, entry.offset * scale + offset

    def signal(self, keys: Keys, name: str, entry: Measured, slot: Slot, kind: str) -> SignalField:
        return SignalField(
            name,
            slot,
            kind,
            *self.conversion(keys, name, entry),
            self._markers((*keys, "no_value"), entry.no_value, slot, kind),
            self._markers((*keys, "error_value"), entry.error_value, slot, kind),
        )

    def code(self, keys: Keys, entry: Coded, slot: Slot, kind: str) -> CodeField:
        if kind == "f":
            raise self.blame(keys, "a code is a whole number; choose an unsigned type")
        if beyond := [bit for bit in entry.flags if bit >= slot.bits]:
            problem = f"this field has no bit {beyond[0]}; its bits are 0 to {slot.bits - 1}"
            raise self.blame((*keys, "flags"), problem)
        return CodeField(slot, entry.flags, self._markers((*keys, "no_value"), entry.no_value, slot, kind))

    def refuse_overlaps(self, slots: Iterable[tuple[Keys, Slot]], hint: str) -> None:
        """Two entries may name the very same bits, but a partial overlap is a slip."""
        owners: dict[tuple[int, int], tuple[Keys, Slot]] = {}
        for keys, slot in slots:
            used = bytearray(slot.stop)
            slot.write(used, slot.mask)
            for at in range(slot.start, slot.stop):
                for bit in (bit for bit in range(8) if used[at] >> bit & 1):
                    other_keys, other = owners.setdefault((at, bit), (keys, slot))
                    if other != slot:
                        raise self.blame(keys, f"it overlaps {other_keys[-2]}.{other_keys[-1]}; {hint}")

    def _markers(self, keys: Keys, markers: Sequence[int] | None, slot: Slot, kind: str) -> tuple[int, ...]:
        """As bit patterns, so that -32768 and 0x8000 mark the same."""
        patterns = []
        for marker in markers or ():
            if not -(1 << slot.bits - 1) <= marker <= slot.mask:
                raise self.blame(keys, f"{marker} does not fit in {slot.bits} bits; give the raw value")
            patterns.append(marker & slot.mask)
            if kind == "f":
                # Makers mark a float by its bits, as 0xFFFFFFFF, or by its value, as -9999.
                patterns.append(int.from_bytes(_FLOATS[slot.bits].pack(marker)))
        return tuple(patterns)
