"""Samples tagged by unit, class and depot, and read with InfluxQL, which every version has."""

import logging
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from locowatch.model.batch import Batch, Times, merge
from locowatch.model.errors import LocowatchError
from locowatch.model.history_config import InfluxConfig
from locowatch.model.times import DAY_MS, MAX_TIME_MS, SECOND_MS, Clock, system_clock
from locowatch.store.history.base import HistoryUnavailableError, Refusal, Series, UnitSamples
from locowatch.store.history.influx.lines import MEASUREMENT, Line, Lines
from locowatch.store.history.influx.rollups import (
    BUCKET_MS,
    HEADINGS,
    ROLLUPS,
    OpenPieces,
    Piece,
    Row,
    can_replace,
    sort_out,
    to_series,
)
from locowatch.store.history.influx.server import NO_DATABASE, AnswerError, Server, rows_of
from locowatch.store.history.samples import (
    downsample,
    is_signal,
    is_unit,
    join_series,
    only,
    screen,
    without_blanks,
)

log = logging.getLogger(__name__)

SAMPLES_PER_REQUEST = 100_000
# One request is built while the server works on another.
PARALLEL_REQUESTS = 2

# A query travels in the URL, which proxies limit to some 8 kB.
_SIGNALS_PER_QUERY = 12
_AGGREGATES = ("min", "mean", "max", "count")
_TOO_MUCH = re.compile(r"file limit|max-select-(point|buckets)")
_CANNOT_DELETE = re.compile(r"not implemented|not supported|unsupported", re.IGNORECASE)
_MEND_FOR_S = 10
_MAX_TO_MEND = 100_000


class InfluxHistory:
    linger_ms = 0

    def __init__(self, config: InfluxConfig, clock: Clock = system_clock) -> None:
        self.server = Server(config)
        self._clock = clock
        self._senders = ThreadPoolExecutor(PARALLEL_REQUESTS, thread_name_prefix="influx")
        self._expired_before_ms = 0
        self._pieces = OpenPieces()
        self._unsent_closings: list[Line] = []
        # The quarter hours, by unit and start, that a chart had to read raw.
        self._to_mend: set[tuple[str, int]] = set()

    def write(self, samples: Sequence[UnitSamples]) -> list[Refusal]:
        kept, refusals = screen(samples)
        if not kept:
            return refusals
        kept = _merged(kept)
        if min(each.batch.start_ms for each in kept) < self._expired_before_ms:
            self._expired_before_ms = 0
        now_ms = self._clock()
        with np.errstate(over="ignore", invalid="ignore"):
            changes = [self._pieces.add(each.unit, each.batch, now_ms) for each in kept]
        # The figures of these units count samples that the server may not hold.
        spoilt = {each.unit for each in kept}
        try:
            openings = [piece.opening() for begun, _ in changes for piece in begun]
            unopened = self.server.send_points(openings, "ns")
            refused = self._send(kept)
            spoilt = {each.unit for each in (*unopened, *refused)}
        finally:
            self._pieces.forget(spoilt)
        self._close(piece for _, ended in changes for piece in ended if piece.unit not in spoilt)
        return refusals + refused

    def read(self, unit: str, start_ms: int, stop_ms: int, signals: Sequence[str] | None = None) -> Batch:
        names = [name for name in dict.fromkeys(signals or ()) if is_signal(name)]
        fields = ", ".join(f'"{name}"' for name in names) if 0 < len(names) <= _SIGNALS_PER_QUERY else "*"
        answers = self._select(fields, unit, start_ms, stop_ms, "GROUP BY *")
        return without_blanks(only(merge([table for tables in answers for table in tables]), signals))

    def series(
        self, unit: str, signals: Sequence[str], start_ms: int, stop_ms: int, step_ms: int
    ) -> dict[str, Series]:
        names = [name for name in dict.fromkeys(signals) if is_signal(name)]
        result: dict[str, Series] = {}
        for first in range(0, len(names), _SIGNALS_PER_QUERY):
            some = names[first : first + _SIGNALS_PER_QUERY]
            rolled, rest = self._rolled_up(unit, some, start_ms, stop_ms, step_ms)
            result |= join_series([rolled, *(self._series(unit, some, *period, step_ms) for period in rest)])
        return result

    def first_time(self, unit: str, start_ms: int) -> int | None:
        for tables in self._select("*", unit, start_ms, MAX_TIME_MS + 1, "GROUP BY * LIMIT 1"):
            if tables:
                return min(table.start_ms for table in tables)
        return None

    def maintain(self, now_ms: int, expire_before_ms: int | None) -> None:
        before_ms = (expire_before_ms or 0) // DAY_MS * DAY_MS
        self._close(self._pieces.take_idle(self._clock(), before_ms))
        if before_ms > self._expired_before_ms:
            self._expire(before_ms)
        deadline = time.monotonic() + _MEND_FOR_S
        while self._to_mend and time.monotonic() < deadline:
            self._mend(*self._to_mend.pop())

    def close(self) -> None:
        self._senders.shutdown(cancel_futures=True)
        self.server.close()

    def _send(self, samples: Sequence[UnitSamples]) -> list[Refusal]:
        # Should one request fail, `map` cancels those that have not begun.
        answers = self._senders.map(lambda request: self.server.send(Lines(request)), _requests(samples))
        return [refusal for refused in answers for refusal in refused]

    def _close(self, pieces: Iterable[Piece]) -> None:
        """The samples are safe, and a piece that stays open only makes a chart slower."""
        self._unsent_closings += [piece.closing() for piece in pieces]
        with suppress(HistoryUnavailableError):
            self.server.send_points(self._unsent_closings, "ns")
            self._unsent_closings = []

    def _expire(self, before_ms: int) -> None:
        try:
            for measurement in (ROLLUPS, MEASUREMENT):
                self.server.execute(f'DELETE FROM "{measurement}" WHERE time < {before_ms}ms')
        except AnswerError as error:
            if _CANNOT_DELETE.search(error.reason):
                log.warning("Old samples were not deleted; set a retention period in InfluxDB. %s", error)
            elif NO_DATABASE not in error.reason:
                raise
        self._expired_before_ms = before_ms

    def _mend(self, unit: str, bucket_ms: int) -> None:
        """The pieces are read before the samples, so those hold all that the replaced pieces stood for."""
        stop_ms, now_ms = bucket_ms + BUCKET_MS, self._clock()
        pieces = self._stored_pieces(unit, (), bucket_ms, stop_ms)
        if sort_out(pieces)[1] and can_replace(pieces, now_ms):
            whole = Piece(unit, bucket_ms, now_ms, first_ms=bucket_ms)
            batch = self.read(unit, bucket_ms, stop_ms)
            batch = only(batch, [name for name in batch.names if is_signal(name)])
            whole.last_ms = stop_ms - 1
            if batch.values.size:
                whole.add(batch.names, batch.values, whole.last_ms)
            self.server.send_points([whole.closing(replaces=pieces)], "ns")

    def _stored_pieces(self, unit: str, names: Sequence[str], start_ms: int, stop_ms: int) -> list[Row]:
        fields = ", ".join(f'"{name}"' for name in (*HEADINGS, *names))
        answers = self._ask(ROLLUPS, fields, unit, start_ms, stop_ms, "")
        return [row for tables in answers for table in tables for row in rows_of(table)]

    def _rolled_up(
        self, unit: str, names: Sequence[str], start_ms: int, stop_ms: int, step_ms: int
    ) -> tuple[dict[str, Series], list[tuple[int, int]]]:
        """What the roll-ups give, and the periods that are left to read raw."""
        whole = (-(-start_ms // BUCKET_MS) * BUCKET_MS, stop_ms // BUCKET_MS * BUCKET_MS)
        pieces = [] if step_ms % BUCKET_MS else self._stored_pieces(unit, names, *whole)
        if not pieces:
            return {}, [(start_ms, stop_ms)]
        sound, doubtful = sort_out(pieces)
        if len(self._to_mend) < _MAX_TO_MEND:
            self._to_mend.update((unit, bucket_ms) for bucket_ms in doubtful)
        # A retention period may have taken the oldest pieces before their samples.
        buckets = [row["time"] // BUCKET_MS * BUCKET_MS for row in pieces]
        ends = [(start_ms, min(buckets)), (max(buckets) + BUCKET_MS, stop_ms)]
        return to_series(sound, names, step_ms), [*ends, *_periods(np.array(doubtful, np.int64), BUCKET_MS)]

    def _series(
        self, unit: str, names: Sequence[str], start_ms: int, stop_ms: int, step_ms: int
    ) -> dict[str, Series]:
        """A unit that has moved has several tag sets, and a sample may stand in more than one of them.

        The server's figures serve for a bucket that one tag set has to itself. The others are read raw.
        """
        fields = ", ".join(f'{how}("{name}") AS "{how}_{name}"' for name in names for how in _AGGREGATES)
        pieces, shared = [], set()
        for tables in self._select(
            fields, unit, start_ms, stop_ms, f"GROUP BY time({step_ms}ms), * fill(none)"
        ):
            pieces += tables
            if len(tables) > 1:
                times, counts = np.unique(
                    np.concatenate([each.time_ms for each in tables]), return_counts=True
                )
                shared.update(times[counts > 1].tolist())
        doubtful = np.array(sorted(shared), np.int64)
        return join_series(
            [_buckets(table, names, doubtful) for table in pieces]
            + [
                downsample(self.read(unit, max(start, start_ms), min(stop, stop_ms), names), step_ms)
                for start, stop in _periods(doubtful, step_ms)
            ]
        )

    def _select(
        self, fields: str, unit: str, start_ms: int, stop_ms: int, tail: str
    ) -> Iterator[list[Batch]]:
        """Samples, in tables of one tag set each."""
        for tables in self._ask(MEASUREMENT, fields, unit, start_ms, stop_ms, tail):
            yield [_table(table) for table in tables]

    def _ask(
        self, measurement: str, fields: str, unit: str, start_ms: int, stop_ms: int, tail: str
    ) -> Iterator[list[dict[str, Any]]]:
        """A period that is too much for the server is asked for in halves."""
        start_ms, stop_ms = max(start_ms, 0), min(stop_ms, MAX_TIME_MS + 1)
        if start_ms >= stop_ms or not is_unit(unit):
            return
        where = f"\"unit\" = '{unit}' AND time >= {start_ms}ms AND time < {stop_ms}ms"
        try:
            tables = list(self.server.query(f'SELECT {fields} FROM "{measurement}" WHERE {where} {tail}'))
        except AnswerError as error:
            if NO_DATABASE in error.reason and not self.server.has_written:
                return
            if not _TOO_MUCH.search(error.reason) or stop_ms - start_ms <= SECOND_MS:
                raise
        else:
            yield tables
            return
        middle = (start_ms + stop_ms) // 2
        yield from self._ask(measurement, fields, unit, start_ms, middle, tail)
        yield from self._ask(measurement, fields, unit, middle, stop_ms, tail)


def _merged(samples: Sequence[UnitSamples]) -> list[UnitSamples]:
    """Requests overtake each other, so no two of them may hold the same sample."""
    by_tags: dict[tuple[str, str, str], list[Batch]] = {}
    for unit, class_id, depot, batch in samples:
        by_tags.setdefault((unit, class_id, depot), []).append(batch)
    return [UnitSamples(*tags, merge(batches)) for tags, batches in by_tags.items()]


def _requests(samples: Sequence[UnitSamples]) -> Iterator[list[UnitSamples]]:
    request: list[UnitSamples] = []
    size = 0
    for unit, class_id, depot, whole in samples:
        for piece in whole.pieces(max(1, SAMPLES_PER_REQUEST // len(whole.names))):
            if request and size + piece.values.size > SAMPLES_PER_REQUEST:
                yield request
                request, size = [], 0
            request.append(UnitSamples(unit, class_id, depot, piece))
            size += piece.values.size
    yield request


def _table(found: dict[str, Any]) -> Batch:
    try:
        columns = np.array(found["values"], np.float64).T
    except ValueError:
        raise LocowatchError(
            f"the measurement {MEASUREMENT!r} holds foreign text; give Locowatch a database of its own"
        ) from None
    return Batch(columns[0].astype(np.int64), tuple(found["columns"][1:]), np.ascontiguousarray(columns[1:]))


def _buckets(table: Batch, names: Sequence[str], left_out: Times) -> dict[str, Series]:
    result = {}
    wanted = ~np.isin(table.time_ms, left_out)
    for name in names:
        if (held := wanted & (table.column(f"count_{name}") > 0)).any():
            low, mean, high, count = (table.column(f"{how}_{name}")[held] for how in _AGGREGATES)
            result[name] = Series(table.time_ms[held], low, mean, high, count.astype(np.int64))
    return result


def _periods(buckets: Times, step_ms: int) -> Iterator[tuple[int, int]]:
    """Runs of neighbouring buckets, in pieces of at most a day."""
    for run in np.split(buckets, np.flatnonzero(np.diff(buckets) > step_ms) + 1) if len(buckets) else ():
        stop = int(run[-1]) + step_ms
        for start in range(int(run[0]), stop, DAY_MS):
            yield start, min(start + DAY_MS, stop)
