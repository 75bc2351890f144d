"""Line protocol: samples, built a column at a time, and single points."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
        heads = pa.array([_head(each.unit, each.class_id, each.depot) for each in samples])
        times = pa.array(np.concatenate([each.batch.time_ms for each in samples])).cast(pa.string())
        lines = pc.binary_join_element_wise(heads.take(self._owners), _fields(samples), " ", times, "\n", "")
        _, offsets, self._text = lines.buffers()
        self._offsets = np.frombuffer(offsets, np.int32, len(lines) + 1)

    def __len__(self) -> int:
        return len(self._owners)

    def text(self, start: int, stop: int) -> bytes:
        return bytes(memoryview(self._text)[self._offsets[start] : self._offsets[stop]])

    def unit(self, line: int) -> str:
        return self._units[int(self._owners[line])]


def _fields(samples: Sequence[UnitSamples]) -> Any:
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
    # A number without the suffix "i" is a float, even where it has no decimal point.
    pairs = pc.binary_join_element_wise(pa.array(names).take(keys), pa.array(values).cast(pa.string()), "=")
    return pc.binary_join(pa.ListArray.from_arrays(offsets.astype(np.int32), pairs), ",")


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
