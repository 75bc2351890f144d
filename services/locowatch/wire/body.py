"""The body of a data message: one batch, compressed. The spool and the ledger store bodies as they are."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib.resources import files
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from locowatch.model.batch import ActiveCode, Batch, CodeReport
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

    reports: list[tuple[Count, _Name, Annotated[list[_Code], Field(max_length=1024)]]] = []
    """[row, source, [[code, occurrences, lamp, note], …]], in row order."""
    rejected: dict[Text, Count] = Field({}, max_length=2048)
    gaps: list[Gap] = Field([], max_length=256)
    clock_unsure: bool = False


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
    _check_work(batch)
    rows = np.searchsorted(batch.time_ms, [report.time_ms for report in batch.reports]).tolist()
    try:
        notes = Notes(
            reports=[
                (row, each.source, list(each.codes)) for row, each in zip(rows, batch.reports, strict=True)
            ],
            rejected=dict(batch.rejected),
            gaps=list(body.gaps),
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
    parts = _inflate(encoded).split(b"\n", 2)
    if len(parts) != 3:
        raise WireError("the body lacks its line of names or of notes")
    if len(parts[0]) > MAX_SIGNALS * 65:
        raise OversizeError(f"more than {MAX_SIGNALS} signals")
    names = _parse_names(parts[0])
    try:
        notes = Notes.model_validate_json(parts[1])
    except ValidationError as error:
        raise invalid("notes", error) from None
    time_ms, values = unpack_columns(decode_varints(parts[2]), len(names))
    rows = [row for row, _, _ in notes.reports]
    if rows and (rows != sorted(rows) or rows[-1] >= len(time_ms)):
        raise WireError("the code reports do not follow the rows")
    if any(gap.end_ms < gap.start_ms for gap in notes.gaps):
        raise WireError("a gap ends before it starts")
    reports = tuple(
        CodeReport(int(time_ms[row]), source, tuple(map(ActiveCode._make, codes)))
        for row, source, codes in notes.reports
    )
    batch = Batch(time_ms, names, values, reports, notes.rejected)
    _check_work(batch)
    return Body(batch, tuple(notes.gaps), notes.clock_unsure)


def _check_work(batch: Batch) -> None:
    if len(batch) < 2:
        return
    if batch.end_ms - batch.start_ms > DAY_MS and len(np.unique(batch.time_ms // DAY_MS)) > MAX_DAYS:
        raise OversizeError(f"a batch has rows on at most {MAX_DAYS} days")
    if sum(len(report.codes) for report in batch.reports) > MAX_CODES:
        raise OversizeError(f"the reports of a batch list at most {MAX_CODES} codes")


def _inflate(encoded: bytes) -> bytes:
    if len(encoded) > MAX_BODY_BYTES:
        raise OversizeError(f"the body is larger than {MAX_BODY_BYTES} bytes")
    inflater = zlib.decompressobj(zdict=_DICTIONARY)
    try:
        plain = inflater.decompress(encoded, MAX_INFLATED_BYTES + 1)
    except zlib.error as error:
        raise WireError(f"the body is not a sound zlib stream ({error})") from None
    if len(plain) > MAX_INFLATED_BYTES:
        raise OversizeError(f"the body inflates to more than {MAX_INFLATED_BYTES} bytes")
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
