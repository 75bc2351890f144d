"""Binary frames as a YAML layout declares them: found in a stream of bytes, checked and read."""

from pathlib import Path
from typing import NamedTuple

from locowatch.frames.checksums import find_algorithm
from locowatch.frames.fields import Bytes, CodeField, ControlCodes, FieldMaker, Keys, SignalField, Slot
from locowatch.frames.readings import Sink
from locowatch.model.binary_config import FrameKind, FrameLayout, Place
from locowatch.model.errors import ConfigError
from locowatch.model.signals import Catalogue
from locowatch.model.yamlfile import YamlFile

NOISE = "bytes outside any frame"


class Kind(NamedTuple):
    size: int | None
    signals: tuple[SignalField, ...]
    codes: tuple[CodeField, ...]


class Layout:
    def __init__(self, path: Path, catalogue: Catalogue) -> None:
        file = YamlFile(path)
        declared = self._declared = file.validate(FrameLayout)
        self._maker = FieldMaker(catalogue, file.error)
        self.sync, self.trailer = bytes.fromhex(declared.sync), bytes.fromhex(declared.trailer)
        try:
            self._checksum = find_algorithm(declared.checksum.algorithm)
        except ConfigError as error:
            raise file.error(("checksum", "algorithm"), str(error)) from None
        self.length = self._slot(declared.length) if declared.length else None
        self.uncounted = declared.length.add if declared.length else 0
        self.id = self._slot(declared.id) if declared.id else None
        self._header: list[tuple[Keys, Slot]] = [
            (("frame", "sync"), Slot(0, len(self.sync), "big", 0, 8 * len(self.sync)))
        ]
        for key, slot in (("length", self.length), ("id", self.id)):
            if slot and slot.start < len(self.sync):
                raise file.error((key, "at"), "this lies in the sync bytes; positions count from 0 at those")
            self._header += [(("frame", key), slot)] if slot else []
        self.head_size = max(slot.stop for _, slot in self._header)
        self.tail_size = self._checksum.size + len(self.trailer)
        self.min_size = max(self.head_size, declared.checksum.start + 1) + self.tail_size
        self.kinds: dict[int | None, Kind] = {}
        for index, kind in enumerate(declared.frames):
            self.kinds[kind.id] = self._kind(("frames", index), kind)
        self.signals = frozenset(name for kind in declared.frames for name in kind.signals)

    def kind_of(self, head: Bytes) -> Kind | None:
        return self.kinds.get(self.id.read(head) if self.id else None)

    def size_of(self, head: Bytes) -> int | None:
        """None where no frame can start so."""
        kind = self.kind_of(head)
        expected = kind.size if kind else None
        if not self.length:
            return expected
        size = self.length.read(head) + self.uncounted
        fits = size == expected if expected else self.min_size <= size <= self._declared.max_size
        return size if fits else None

    def tail_for(self, content: bytes) -> bytes:
        """The checksum and the trailer that follow these bytes."""
        declared = self._declared.checksum
        checksum = self._checksum.compute(content[declared.start :])
        order = declared.byte_order or self._declared.byte_order
        return checksum.to_bytes(self._checksum.size, order) + self.trailer

    def _slot(self, place: Place) -> Slot:
        order = place.byte_order or self._declared.byte_order
        return Slot(place.at, place.at + place.size, order, place.shift, place.width)

    def _kind(self, keys: Keys, kind: FrameKind) -> Kind:
        maker = self._maker
        if (kind.id is None) != (self.id is None):
            raise maker.blame(keys, "give both the layout's id field and each frame's id, or neither")
        if kind.id in self.kinds:
            raise maker.blame(keys, "an earlier frame has the same id, or none; give each its own")
        if self.id and (kind.id or 0) > self.id.mask:
            raise maker.blame((*keys, "id"), f"it does not fit in {self.id.bits} bits; widen the id field")
        if not kind.size and not self.length:
            raise maker.blame(keys, "give this frame a size, or the layout a length field")
        if kind.size and kind.size < self.min_size:
            raise maker.blame((*keys, "size"), f"count the whole frame, which has at least {self.min_size}")
        signals = {
            at: maker.signal(at, name, entry, self._slot(entry), entry.type[0])
            for name, entry in kind.signals.items()
            for at in [(*keys, "signals", name)]
        }
        codes = {
            at: maker.code(at, entry, self._slot(entry), entry.type[0])
            for index, entry in enumerate(kind.codes)
            for at in [(*keys, "codes", index)]
        }
        slots: list[tuple[Keys, Slot]] = [(at, each.slot) for at, each in signals.items()]
        slots += [(at, each.slot) for at, each in codes.items()]
        room = (kind.size or self._declared.max_size) - self.tail_size
        for at, slot in slots:
            if slot.stop > room:
                limit = "size" if kind.size else "max_size"
                raise maker.blame(at, f"the frame's data ends at byte {room - 1}; check `at` and `{limit}`")
        maker.refuse_overlaps([*self._header, *slots], "positions count from 0 at the first sync byte")
        return Kind(kind.size, tuple(signals.values()), tuple(codes.values()))


class Framer:
    """Finds the same frames however the stream is cut, and holds less than one frame between calls."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._held = b""

    def feed(self, data: bytes) -> list[bytes | tuple[str, int]]:
        """Checked frames without their tails, and (reason, count) for what had to be left out."""
        layout, stream = self._layout, self._held + data
        found: list[bytes | tuple[str, int]] = []
        used = at = 0
        while (start := stream.find(layout.sync, at)) >= 0:
            if start + layout.head_size > len(stream):
                break
            # A sync that leads to no frame may be data, and the true one may lie right behind it.
            at = start + 1
            size = layout.size_of(stream[start : start + layout.head_size])
            if size is None:
                found.append(("unknown frame id or wrong length", 1))
                continue
            if start + size > len(stream):
                break
            content = stream[start : start + size - layout.tail_size]
            if not stream.startswith(layout.tail_for(content), start + len(content)):
                found.append(("bad checksum or trailer", 1))
                continue
            found += [(NOISE, start - used), content] if start > used else [content]
            used = at = start + size
        else:
            start = max(at, len(stream) - len(layout.sync) + 1)
        if start > used:
            found.append((NOISE, start - used))
        self._held = stream[start:]
        return found


class BinaryDecoder:
    def __init__(self, layout: Layout, sink: Sink) -> None:
        self._layout = layout
        self._sink = sink
        self._codes = ControlCodes(sum(len(kind.codes) for kind in layout.kinds.values()), sink)

    def feed(self, found: bytes | tuple[str, int], time_ms: int) -> None:
        """Takes one item from a `Framer`."""
        if not isinstance(found, bytes):
            self._sink.reject(*found)
        elif kind := self._layout.kind_of(found):
            for field in kind.signals:
                field.deliver(found, self._sink, time_ms)
            self._codes.read(kind.codes, found, time_ms)
