"""Line protocol: samples, built a column at a time, and single points."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from locowatch.model.batch import Values
from locowatch.store.history.base import UnitSamples

MEASUREMENT = "samples"


class Line(NamedTuple):
    unit: str
    text: bytes


def point(measurement: str, tags: Mapping[str, str], fields: Mapping[str, float | str], time_ms: int) -> Line:
    """Numbers are written as floats. The keys are the program's own, and need no escapes."""
    head = "".join(f",{key}={_escape(value)}" for key, value in sorted(tags.items()) if value)
    body = ",".join(
        f"{key}={_quote(value) if isinstance(value, str) else float(value)}" for key, value in fields.items()
    )
    return Line(tags.get("unit", ""), f"{measurement}{head} {body} {time_ms}\n".encode(errors="replace"))


class LineList:
    """Finished lines, with the methods of `Lines`."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._lines = lines

    def __len__(self) -> int:
        return len(self._lines)

    def text(self, start: int, stop: int) -> bytes:
        return b"".join(line.text for line in self._lines[start:stop])

    def unit(self, line: int) -> str:
        return self._lines[line].unit


class Lines:
    """One line for each row. Every row must hold a reading, and every reading be finite."""

    def __init__(self, samples: Sequence[UnitSamples]) -> None:
        self._units = [each.unit for each in samples]
        self._owners = np.repeat(np.arange(len(samples)), [len(each.batch) for each in samples])
        names, keys, values, firsts = _readings(samples)
        # Readings repeat, and writing a number out costs more than finding that it has been written.
        numbers = pa.array(values).dictionary_encode()
        times = pa.array(np.concatenate([each.batch.time_ms for each in samples])).cast(pa.string())
        pools = [
            pa.array([f",{name}=" for name in names] + [f"{name}=" for name in names]),
            # A number without the suffix "i" is a float, even where it has no decimal point.
            numbers.dictionary.cast(pa.string()),
            pa.array([_head(each.unit, each.class_id, each.depot) for each in samples]),
            pc.binary_join_element_wise(" ", times, "\n", ""),
        ]
        numbers_at, heads_at, times_at = accumulate(map(len, pools[:-1]))
        keys[firsts[:-1]] += len(names)
        # A line is its head, a key and a number for each reading, and its time.
        rows = np.arange(len(firsts))
        starts = 2 * (firsts + rows)
        places = 2 * (np.arange(len(keys)) + np.repeat(rows[:-1], np.diff(firsts))) + 1
        words = np.empty(starts[-1], np.int32)
        words[starts[:-1]] = self._owners + heads_at
        words[places] = keys
        words[places + 1] = numbers.indices.to_numpy() + numbers_at
        words[starts[1:] - 1] = rows[:-1] + times_at
        _, offsets, self._text = pa.concat_arrays(pools).take(words).buffers()
        self._offsets = np.frombuffer(offsets, np.int32, len(words) + 1)[starts]

    def __len__(self) -> int:
        return len(self._owners)

    def text(self, start: int, stop: int) -> bytes:
        return bytes(memoryview(self._text)[self._offsets[start] : self._offsets[stop]])

    def unit(self, line: int) -> str:
        return self._units[int(self._owners[line])]


def _readings(samples: Sequence[UnitSamples]) -> tuple[list[str], Any, Values, Any]:
    """The names; then, row by row, each reading's place among them and its value; and where rows begin."""
    names: list[str] = []
    keys_of: dict[tuple[str, ...], Any] = {}
    for each in samples:
        if each.batch.names not in keys_of:
            keys_of[each.batch.names] = np.arange(len(each.batch.names), dtype=np.int32) + len(names)
            names += each.batch.names
    batches = [each.batch for each in samples]
    values = np.concatenate([batch.values.T.ravel() for batch in batches])
    keys = np.concatenate([np.tile(keys_of[batch.names], len(batch)) for batch in batches])
    widths = np.repeat([len(batch.names) for batch in batches], [len(batch) for batch in batches])
    offsets = np.concatenate([[0], np.cumsum(widths)])
    if (absent := np.isnan(values)).any():
        offsets -= np.searchsorted(np.flatnonzero(absent), offsets)
        values, keys = values[~absent], keys[~absent]
    return names, keys, values, offsets


@lru_cache(maxsize=32_768)
def _head(unit: str, class_id: str, depot: str) -> str:
    tags = {"class": class_id, "depot": depot, "unit": unit}
    return MEASUREMENT + "".join(f",{key}={_escape(value)}" for key, value in tags.items() if value) + " "


def _quote(text: str) -> str:
    return '"' + re.sub(r"[\x00-\x1f]", " ", text).replace("\\", "\\\\").replace('"', '\\"') + '"'


@lru_cache(maxsize=32_768)
def _escape(tag: str) -> str:
    """The protocol has no way to write a line break, and its versions disagree about the backslash."""
    return re.sub(r"[ ,=]", r"\\\g<0>", re.sub(r"[\x00-\x1f]", " ", tag).replace("\\", "/"))
