"""Bodies that follow one another, taken as one. A small batch costs little but the calls made for it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from locowatch.model.batch import Batch
from locowatch.model.times import DAY_MS
from locowatch.wire.body import MAX_CODES, MAX_INFLATED_BYTES, Body, Part, assemble, decode_parts
from locowatch.wire.columns import MAX_CELLS, MAX_ROWS
from locowatch.wire.errors import WireError

_TOGETHER = 64
_SMALL_CELLS = 8_192
_LENGTH_BYTES = 4


class Run(NamedTuple):
    """It keeps within the limits of a single body."""

    body: Body
    encoded: Sequence[bytes]
    inflated_bytes: int = 0
    """How much had to be read to decode it."""

    def singly(self) -> list["Run"]:
        if len(self.encoded) == 1:
            return [self]
        parts = _parts(self.encoded)
        return [_run([_sound(part)], [each]) for part, each in zip(parts, self.encoded, strict=True)]

    def pack(self) -> bytes:
        """As the ledger keeps it: each body after its length."""
        return b"".join([len(each).to_bytes(_LENGTH_BYTES) + each for each in self.encoded])


def unpack_run(packed: bytes) -> list[Batch | WireError]:
    """In order of time, with an error in the place of what is damaged."""
    encoded, start = [], 0
    rest: list[Batch | WireError] = []
    while start < len(packed):
        length = int.from_bytes(packed[start : start + _LENGTH_BYTES])
        start += _LENGTH_BYTES + length
        if not length or start > len(packed):
            rest.append(WireError("a body has a wrong length"))
            break
        encoded.append(packed[start - length : start])
    return [run if isinstance(run, WireError) else run.body.batch for run in decode_runs(encoded)] + rest


def decode_runs(encoded: Sequence[bytes]) -> Iterator[Run | WireError]:
    """In order, with an error in the place of each body that is unreadable."""
    joined: list[Part] = []
    start = rows = notes = size = 0
    for place, part in enumerate(_parts(encoded)):
        if joined and (isinstance(part, WireError) or not _continues(joined, rows, notes, size, part)):
            yield _run(joined, encoded[start:place])
            joined = []
        if isinstance(part, WireError):
            yield part
            continue
        if not joined:
            start, rows, notes, size = place, 0, 0, 0
        joined.append(part)
        rows += len(part.time_ms)
        notes += part.notes.weight
        size += part.inflated_bytes
    if joined:
        yield _run(joined, encoded[start:])


def _run(parts: Sequence[Part], encoded: Sequence[bytes]) -> Run:
    return Run(assemble(parts), encoded, sum(part.inflated_bytes for part in parts))


def _continues(joined: list[Part], rows: int, notes: int, size: int, part: Part) -> bool:
    first, last = joined[0], joined[-1]
    rows += len(part.time_ms)
    return (
        part.names == first.names
        and not (part.notes.gaps or part.notes.clock_unsure or last.notes.gaps or last.notes.clock_unsure)
        and 0 <= last.end_ms < part.start_ms
        and part.end_ms - first.start_ms < DAY_MS
        and rows <= MAX_ROWS
        and rows * len(part.names) <= MAX_CELLS
        and notes + part.notes.weight <= MAX_CODES
        and size + part.inflated_bytes <= MAX_INFLATED_BYTES
    )


def _parts(encoded: Sequence[bytes]) -> Iterator[Part | WireError]:
    for start in range(0, len(encoded), _TOGETHER):
        some = encoded[start : start + _TOGETHER]
        try:
            yield from decode_parts(some, MAX_INFLATED_BYTES // _TOGETHER, _SMALL_CELLS)
        except WireError:
            yield from map(_part_or_error, some)


def _part_or_error(encoded: bytes) -> Part | WireError:
    try:
        return decode_parts([encoded])[0]
    except WireError as error:
        return error


def _sound(result: Part | WireError) -> Part:
    if isinstance(result, WireError):
        raise result
    return result
