"""Each signal's minimum, maximum, sum and count by the quarter hour, so that a long chart reads few points.

The writer works them out from the samples that pass through it. A run of one unit's samples that come in
order within a quarter hour is a *piece*, with a point of its own. That point is written once before the
samples, to open it, and again after the last of them, with the figures. So whatever is cut short, a sample is
either in a closed piece or under an open one. A quarter hour's figures hold if all its pieces are closed and
none overlaps another. Otherwise it is read raw, until a piece made from the raw samples replaces the others.
"""

import base64
import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Batch, Values
from locowatch.model.times import DAY_MS, MINUTE_MS
from locowatch.store.history.base import Series
from locowatch.store.history.influx.lines import Line

ROLLUPS = "rollups_v1"
BUCKET_MS = 15 * MINUTE_MS
# In capitals, which no signal's name has.
HEADINGS = ("Id", "Opened", "First", "Last", "Replaces")
# By the wall clock. No writer adds to a piece after the first, so after the second it has surely none.
_OPEN_FOR_MS = 2 * BUCKET_MS
_ABANDONED_AFTER_MS = DAY_MS
_NS_PER_MS = 1_000_000
# 30 bytes are 40 characters of base64 with no padding, so that many are coded in one call.
_FIGURES = np.dtype([("min", "<f8"), ("max", "<f8"), ("sum", "<f8"), ("count", "<u4"), ("spare", "<u2")])
_CHARACTERS = 40

Row = dict[str, Any]


@dataclass(slots=True)
class Piece:
    unit: str
    bucket_ms: int
    opened_ms: int
    first_ms: int = 0
    last_ms: int = -1
    figures: dict[tuple[str, ...], list[Values]] = field(default_factory=dict)
    """Minima, maxima, sums and counts, for each set of signals that came together."""
    id: int = field(default_factory=lambda: secrets.randbelow(BUCKET_MS * _NS_PER_MS))
    """Its point's nanoseconds into the quarter hour, which keep it apart from other writers' pieces."""

    def add(self, names: tuple[str, ...], values: Values, last_ms: int) -> None:
        self.last_ms = last_ms
        total = np.add.reduce(values, axis=1)
        count: Any = values.shape[1]
        if np.isnan(np.add.reduce(total)):
            present = ~np.isnan(values)
            total, count = np.add.reduce(values, axis=1, where=present), present.sum(axis=1)
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        if known := self.figures.get(names):
            low, high = np.fmin(low, known[0]), np.fmax(high, known[1])
            total, count = total + known[2], count + known[3]
        self.figures[names] = [low, high, total, count]

    def opening(self) -> Line:
        return self._line("")

    def closing(self, replaces: Sequence[Row] = ()) -> Line:
        names = list(dict.fromkeys(name for group in self.figures for name in group))
        place = {name: index for index, name in enumerate(names)}
        packed = np.zeros(len(names), _FIGURES)
        packed["min"] = packed["max"] = np.nan
        for group, (low, high, total, count) in self.figures.items():
            at = np.array([place[name] for name in group], np.intp)
            packed["min"][at] = np.fmin(packed["min"][at], low)
            packed["max"][at] = np.fmax(packed["max"][at], high)
            packed["sum"][at] += total
            packed["count"][at] = packed["count"][at] + count
        text = base64.b64encode(packed.tobytes()).decode()
        fields = [f",First={self.first_ms},Last={self.last_ms}"]
        if replaces:
            fields.append(f',Replaces="{" ".join(str(int(row["Id"])) for row in replaces)}"')
        for index in np.flatnonzero(packed["count"]).tolist():
            fields.append(f',{names[index]}="{text[index * _CHARACTERS : (index + 1) * _CHARACTERS]}"')
        return self._line("".join(fields))

    def _line(self, fields: str) -> Line:
        head = f"{ROLLUPS},unit={self.unit} Id={self.id},Opened={self.opened_ms}"
        return Line(self.unit, f"{head}{fields} {self.bucket_ms * _NS_PER_MS + self.id}\n".encode())


class OpenPieces:
    """The piece that each unit's next samples may go on with. One that is forgotten stays open, unharmed."""

    def __init__(self) -> None:
        self._by_unit: dict[str, Piece] = {}

    def add(self, unit: str, batch: Batch, now_ms: int) -> tuple[list[Piece], list[Piece]]:
        """The pieces to open before the batch is written, and those to close after it."""
        begun, ended = [], []
        piece = self._by_unit.get(unit)
        for bucket_ms, start, stop in _buckets(batch):
            first_ms = int(batch.time_ms[start])
            if not (
                piece
                and piece.bucket_ms == bucket_ms
                and piece.last_ms < first_ms
                and abs(now_ms - piece.opened_ms) < _OPEN_FOR_MS
            ):
                ended += [piece] if piece else []
                piece = self._by_unit[unit] = Piece(unit, bucket_ms, now_ms, first_ms)
                begun.append(piece)
            piece.add(batch.names, batch.values[:, start:stop], int(batch.time_ms[stop - 1]))
        return begun, ended

    def forget(self, units: Iterable[str]) -> None:
        for unit in units:
            self._by_unit.pop(unit, None)

    def take_idle(self, now_ms: int, expired_before_ms: int) -> list[Piece]:
        self.forget([unit for unit, piece in self._by_unit.items() if piece.bucket_ms < expired_before_ms])
        idle = [piece for piece in self._by_unit.values() if abs(now_ms - piece.opened_ms) >= _OPEN_FOR_MS]
        self.forget(piece.unit for piece in idle)
        return idle


def _buckets(batch: Batch) -> Iterator[tuple[int, int, int]]:
    """The start of each quarter hour that has rows, and those rows."""
    first = batch.start_ms // BUCKET_MS
    if first == batch.end_ms // BUCKET_MS:
        yield first * BUCKET_MS, 0, len(batch)
        return
    numbers = batch.time_ms // BUCKET_MS
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(batch)]):
        yield int(numbers[start]) * BUCKET_MS, start, stop


def sort_out(rows: Iterable[Row]) -> tuple[list[Row], list[int]]:
    """The pieces whose figures hold, and the starts of the quarter hours that must be read raw."""
    by_bucket = defaultdict(list)
    for row in rows:
        by_bucket[row["time"] // BUCKET_MS * BUCKET_MS].append(row)
    sound, doubtful = [], []
    for bucket_ms, pieces in sorted(by_bucket.items()):
        replaced = {int(each) for row in pieces for each in (row.get("Replaces") or "").split()}
        standing = sorted((row for row in pieces if row["Id"] not in replaced), key=_first)
        if all(map(_is_closed, standing)) and all(a["Last"] < b["First"] for a, b in pairwise(standing)):
            sound += standing
        else:
            doubtful.append(bucket_ms)
    return sound, doubtful


def can_replace(pieces: Sequence[Row], now_ms: int) -> bool:
    """Not while a writer may still add samples under one of them."""
    return all(_is_closed(row) or now_ms - row["Opened"] > _ABANDONED_AFTER_MS for row in pieces)


def to_series(pieces: Sequence[Row], names: Sequence[str], step_ms: int) -> dict[str, Series]:
    """A bucket stands once for each of its pieces, for `join_series` to add up."""
    result = {}
    for name in names:
        if held := [row for row in pieces if row.get(name)]:
            figures = np.frombuffer(base64.b64decode("".join(row[name] for row in held)), _FIGURES)
            times = np.array([row["time"] for row in held], np.int64) // step_ms * step_ms
            count: NDArray[np.int64] = figures["count"].astype(np.int64)
            result[name] = Series(times, figures["min"], figures["sum"] / count, figures["max"], count)
    return result


def _is_closed(piece: Row) -> bool:
    return piece.get("Last") is not None


def _first(piece: Row) -> int:
    return piece.get("First") or 0
