"""The body of a data message: one batch, compressed. The spool and the ledger store bodies as they are."""

import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from importlib.resources import files
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from locowatch.model.batch import ActiveCode, Batch, CodeReport, Times, Values
from locowatch.model.signals import RESERVED_NAMES, SIGNAL_NAME_PATTERN
from locowatch.model.times import DAY_MS
from locowatch.wire.columns import MAX_CELLS, MAX_ROWS, pack_columns, unpack_columns
from locowatch.wire.errors import OversizeError, WireError, invalid
from locowatch.wire.fields import Count, Text, TimeMs
from locowatch.wire.varint import decode_varints, encode_varints

MAX_BODY_BYTES = 256_000
MAX_INFLATED_BYTES = 1 << 20
MAX_SIGNALS = 512
# The collector works on each day and each code of a batch while other units wait.
MAX_DAYS = 8
MAX_CODES = 2048
# A unit repeats the same short notes in batch after batch.
_SHORT_NOTES_BYTES = 512
_STRAY_REPORTS = "the code reports do not follow the rows"

# Part of format version 1: changing one byte makes every stored body unreadable.
_DICTIONARY = files(__package__).joinpath("dictionary-v1.bin").read_bytes()

_Name = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,64}$")]
_Code = tuple[_Name, Count | None, Annotated[str, Field(max_length=16)], Text]


class Gap(NamedTuple):
    """A period whose samples will not arrive."""

    start_ms: TimeMs
    end_ms: TimeMs
    rows: Count
    reason: Text


class Notes(BaseModel):
    """The JSON line of a body. Readers ignore keys that they do not know."""

    # No default is mutable, as pydantic would make a deep copy of it for every body.
    reports: tuple[tuple[Count, _Name, Annotated[list[_Code], Field(max_length=1024)]], ...] = ()
    """[row, source, [[code, occurrences, lamp, note], …]], in row order."""
    rejected: dict[Text, Count] = Field(
        default_factory=dict, max_length=2048, json_schema_extra={"default": {}}
    )
    gaps: tuple[Gap, ...] = Field((), max_length=256)
    clock_unsure: bool = False

    @cached_property
    def weight(self) -> int:
        """How many reports, codes and reasons it holds."""
        return len(self.rejected) + sum(1 + len(codes) for _, _, codes in self.reports)


class Part(NamedTuple):
    """A body that has been read and checked, but not yet made a batch."""

    names: tuple[str, ...]
    notes: Notes
    time_ms: Times
    values: Values
    start_ms: int
    end_ms: int
    """Both are -1 where there are no rows."""
    inflated_bytes: int


@dataclass(frozen=True, slots=True)
class Body:
    batch: Batch = field(default_factory=Batch.empty)
    gaps: tuple[Gap, ...] = ()
    clock_unsure: bool = False
    """The agent could not confirm the clock that gave these times."""


def encode_body(body: Body) -> bytes:
    """Raises OversizeError for what no collector would take; `encode_pieces` splits instead."""
    batch = body.batch
    kept = np.flatnonzero(~np.isnan(batch.values).all(axis=1))
    names = ",".join(batch.names[row] for row in kept)
    values = batch.values[kept]
    if len(batch) > MAX_ROWS or values.size > MAX_CELLS or len(values) > MAX_SIGNALS:
        raise OversizeError(f"a batch holds at most {MAX_ROWS} rows and {MAX_SIGNALS} signals")
    _check_work(batch.time_ms, sum(len(report.codes) for report in batch.reports))
    rows = np.searchsorted(batch.time_ms, [report.time_ms for report in batch.reports]).tolist()
    try:
        notes = Notes(
            reports=tuple(
                (row, each.source, list(each.codes)) for row, each in zip(rows, batch.reports, strict=True)
            ),
            rejected=dict(batch.rejected),
            gaps=tuple(body.gaps),
            clock_unsure=body.clock_unsure,
        )
    except ValidationError as error:
        raise invalid("notes", error) from None
    text = f"{names}\n{notes.model_dump_json(exclude_defaults=True)}\n".encode()
    plain = text + encode_varints(pack_columns(batch.time_ms, values))
    compressor = zlib.compressobj(zdict=_DICTIONARY)
    encoded = compressor.compress(plain) + compressor.flush()
    if len(plain) > MAX_INFLATED_BYTES or len(encoded) > MAX_BODY_BYTES:
        raise OversizeError(f"a body holds at most {MAX_BODY_BYTES} bytes")
    return encoded


def encode_pieces(body: Body) -> Iterator[tuple[Batch, bytes]]:
    """The batch in as many bodies as the limits ask for, each with the rows that it holds."""
    try:
        encoded = encode_body(body)
    except OversizeError:
        half = len(body.batch) // 2
        if not half:
            raise
        yield from encode_pieces(replace(body, batch=body.batch.rows(0, half)))
        yield from encode_pieces(replace(body, batch=body.batch.rows(half, len(body.batch)), gaps=()))
    else:
        yield body.batch, encoded


def decode_body(encoded: bytes) -> Body:
    return assemble(decode_parts([encoded]))


def decode_parts(
    encoded: Sequence[bytes], max_bytes: int = MAX_INFLATED_BYTES, max_cells: int = MAX_CELLS
) -> list[Part]:
    """The limits are for each body."""
    plain = [_inflate(each, max_bytes) for each in encoded]
    names, notes, raws = zip(*map(_split, plain), strict=True)
    columns = unpack_columns(decode_varints(raws), [len(each) for each in names], max_cells)
    return [
        _checked(names[place], notes[place], *own, len(plain[place])) for place, own in enumerate(columns)
    ]


def assemble(parts: Sequence[Part]) -> Body:
    """They have the same signals, and follow one another in time. Only a lone one may have gaps."""
    first = parts[0]
    reports = tuple(
        CodeReport(int(part.time_ms[row]), source, tuple(map(ActiveCode._make, codes)) if codes else ())
        for part in parts
        for row, source, codes in part.notes.reports
    )
    rejected = Counter[str]()
    for part in parts:
        if part.notes.rejected:
            rejected.update(part.notes.rejected)
    time_ms = np.concatenate([part.time_ms for part in parts])
    values = np.concatenate([part.values for part in parts], axis=1)
    batch = Batch(time_ms, first.names, values, reports, dict(rejected))
    return Body(batch, first.notes.gaps, first.notes.clock_unsure)


def _split(plain: bytes) -> tuple[tuple[str, ...], Notes, bytes]:
    lines = plain.split(b"\n", 2)
    if len(lines) != 3:
        raise WireError("the body lacks its line of names or of notes")
    names, notes, numbers = lines
    if len(names) > MAX_SIGNALS * 65:
        raise OversizeError(f"more than {MAX_SIGNALS} signals")
    parse_notes = _parse_short_notes if len(notes) <= _SHORT_NOTES_BYTES else _parse_notes
    return _parse_names(names), parse_notes(notes), numbers


def _parse_notes(line: bytes) -> Notes:
    try:
        notes = Notes.model_validate_json(line)
    except ValidationError as error:
        raise invalid("notes", error) from None
    rows = [row for row, _, _ in notes.reports]
    if rows != sorted(rows):
        raise WireError(_STRAY_REPORTS)
    if any(gap.end_ms < gap.start_ms for gap in notes.gaps):
        raise WireError("a gap ends before it starts")
    return notes


_parse_short_notes = lru_cache(maxsize=1024)(_parse_notes)


def _checked(names: tuple[str, ...], notes: Notes, time_ms: Times, values: Values, size: int) -> Part:
    if notes.reports and notes.reports[-1][0] >= len(time_ms):
        raise WireError(_STRAY_REPORTS)
    start_ms, end_ms = (time_ms.item(0), time_ms.item(-1)) if len(time_ms) else (-1, -1)
    if notes.weight > MAX_CODES or end_ms - start_ms > DAY_MS:
        _check_work(time_ms, sum(len(codes) for _, _, codes in notes.reports))
    return Part(names, notes, time_ms, values, start_ms, end_ms, size)


def _check_work(time_ms: Times, codes: int) -> None:
    if len(time_ms) < 2:
        return
    if time_ms[-1] - time_ms[0] > DAY_MS and len(np.unique(time_ms // DAY_MS)) > MAX_DAYS:
        raise OversizeError(f"a batch has rows on at most {MAX_DAYS} days")
    if codes > MAX_CODES:
        raise OversizeError(f"the reports of a batch list at most {MAX_CODES} codes")


def _inflate(encoded: bytes, max_bytes: int) -> bytes:
    if len(encoded) > MAX_BODY_BYTES:
        raise OversizeError(f"the body is larger than {MAX_BODY_BYTES} bytes")
    inflater = zlib.decompressobj(zdict=_DICTIONARY)
    try:
        plain = inflater.decompress(encoded, max_bytes + 1)
    except zlib.error as error:
        raise WireError(f"the body is not a sound zlib stream ({error})") from None
    if len(plain) > max_bytes:
        raise OversizeError(f"the body inflates to more than {max_bytes} bytes")
    if not inflater.eof or inflater.unused_data:
        raise WireError("the body is cut short, or has bytes after its end")
    return plain


@lru_cache(maxsize=256)
def _parse_names(line: bytes) -> tuple[str, ...]:
    names = tuple(line.decode("ascii", "replace").split(",")) if line else ()
    if len(names) > MAX_SIGNALS:
        raise OversizeError(f"more than {MAX_SIGNALS} signals")
    for name in names:
        if not re.fullmatch(SIGNAL_NAME_PATTERN, name) or name in RESERVED_NAMES:
            raise WireError(f"{name[:70]!r} is not a signal name")
    if len(set(names)) != len(names):
        raise WireError("a signal is named twice")
    return names
