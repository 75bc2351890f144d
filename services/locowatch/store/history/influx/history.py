"""One measurement, tagged by unit, class and depot, and read with InfluxQL, which every version has."""

import logging
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from locowatch.model.batch import Batch, Times, merge
from locowatch.model.errors import LocowatchError
from locowatch.model.history_config import InfluxConfig
from locowatch.model.times import DAY_MS, MAX_TIME_MS, SECOND_MS
from locowatch.store.history.base import Refusal, Series, UnitSamples
from locowatch.store.history.influx.lines import MEASUREMENT, Lines
from locowatch.store.history.influx.server import AnswerError, Server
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
_NO_DATABASE = "database not found"


class InfluxHistory:
    linger_ms = 2 * SECOND_MS

    def __init__(self, config: InfluxConfig) -> None:
        self._server = Server(config)
        self._senders = ThreadPoolExecutor(PARALLEL_REQUESTS, thread_name_prefix="influx")
        self._expired_before_ms = 0

    def write(self, samples: Sequence[UnitSamples]) -> list[Refusal]:
        kept, refusals = screen(samples)
        if not kept:
            return refusals
        if min(each.batch.start_ms for each in kept) < self._expired_before_ms:
            self._expired_before_ms = 0
        if not self._server.has_written:
            # A server that lacks an endpoint may hang up on a long request before its 404 can be read.
            self._send([kept[0]._replace(batch=kept[0].batch.rows(0, 1))])
        # Should one request fail, `map` cancels those that have not begun.
        for refused in self._senders.map(self._send, _requests(kept)):
            refusals += refused
        return refusals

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
            result |= self._series(
                unit, names[first : first + _SIGNALS_PER_QUERY], start_ms, stop_ms, step_ms
            )
        return result

    def first_time(self, unit: str, start_ms: int) -> int | None:
        for tables in self._select("*", unit, start_ms, MAX_TIME_MS + 1, "GROUP BY * LIMIT 1"):
            if tables:
                return min(table.start_ms for table in tables)
        return None

    def maintain(self, now_ms: int, expire_before_ms: int | None) -> None:
        before_ms = (expire_before_ms or 0) // DAY_MS * DAY_MS
        if before_ms <= self._expired_before_ms:
            return
        try:
            self._server.execute(f'DELETE FROM "{MEASUREMENT}" WHERE time < {before_ms}ms')
        except AnswerError as error:
            if _CANNOT_DELETE.search(error.reason):
                log.warning("Old samples were not deleted; set a retention period in InfluxDB. %s", error)
            elif _NO_DATABASE not in error.reason:
                raise
        self._expired_before_ms = before_ms

    def close(self) -> None:
        self._senders.shutdown(cancel_futures=True)
        self._server.close()

    def _send(self, samples: Sequence[UnitSamples]) -> list[Refusal]:
        lines = Lines(samples)
        return self._bisect(lines, 0, len(lines))

    def _bisect(self, lines: Lines, start: int, stop: int) -> list[Refusal]:
        """Versions differ in what they keep of a refused request, so both halves are always sent again."""
        try:
            self._server.write(lines.text(start, stop))
        except AnswerError as error:
            if not error.blames_lines:
                raise
            if stop - start == 1:
                return [Refusal(lines.unit(start), error.reason, lines.text(start, stop).rstrip())]
        else:
            return []
        middle = (start + stop) // 2
        return self._bisect(lines, start, middle) + self._bisect(lines, middle, stop)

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
        """Tables of one tag set each. A period that is too much for the server is asked for in halves."""
        start_ms, stop_ms = max(start_ms, 0), min(stop_ms, MAX_TIME_MS + 1)
        if start_ms >= stop_ms or not is_unit(unit):
            return
        where = f"\"unit\" = '{unit}' AND time >= {start_ms}ms AND time < {stop_ms}ms"
        try:
            found = self._server.query(f'SELECT {fields} FROM "{MEASUREMENT}" WHERE {where} {tail}')
            tables = [_table(table) for table in found]
        except AnswerError as error:
            if _NO_DATABASE in error.reason and not self._server.has_written:
                return
            if not _TOO_MUCH.search(error.reason) or stop_ms - start_ms <= SECOND_MS:
                raise
        else:
            yield tables
            return
        middle = (start_ms + stop_ms) // 2
        yield from self._select(fields, unit, start_ms, middle, tail)
        yield from self._select(fields, unit, middle, stop_ms, tail)


def _requests(samples: Sequence[UnitSamples]) -> Iterator[list[UnitSamples]]:
    """Requests overtake each other, so no two of them may hold the same sample."""
    by_tags: dict[tuple[str, str, str], list[Batch]] = {}
    for unit, class_id, depot, batch in samples:
        by_tags.setdefault((unit, class_id, depot), []).append(batch)
    request: list[UnitSamples] = []
    size = 0
    for tags, batches in by_tags.items():
        whole = merge(batches)
        for piece in whole.pieces(max(1, SAMPLES_PER_REQUEST // len(whole.names))):
            if request and size + piece.values.size > SAMPLES_PER_REQUEST:
                yield request
                request, size = [], 0
            request.append(UnitSamples(*tags, piece))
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
