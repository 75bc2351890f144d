"""A table as a recording: validated batches in time order, unit by unit."""

import logging
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from math import nan
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from locowatch.frames.sampler import REPEAT_CODES_MS
from locowatch.frames.table.dates import NO_TIME
from locowatch.frames.table.layout import find_layout, open_recording
from locowatch.frames.table.reader import CHUNK_ROWS, Rows
from locowatch.frames.table.sorting import Sorter
from locowatch.frames.text import Source
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport, Times, Values
from locowatch.model.errors import InputError
from locowatch.model.mapping import Column, TableMapping
from locowatch.model.signals import Catalogue
from locowatch.model.times import MAX_TIME_MS, to_ms
from locowatch.model.units import converter
from locowatch.model.validation import validate

log = logging.getLogger(__name__)

MAX_UNITS = 10_000
MAX_CODE_LISTS = 100_000

# A row's key is its unit's number above its time.
_TIME_BITS = MAX_TIME_MS.bit_length()
_NO_CODES = ("nan", "-", "none", "n/a", "null", "ok")

Mask = NDArray[np.bool_]


class TableRecording:
    """The whole file is read before the first batch, so whatever refuses it does so before any is used."""

    def __init__(self, source: Source, mapping: TableMapping, catalogue: Catalogue) -> None:
        self._source, self._mapping, self._catalogue = source, mapping, catalogue
        self.table = table = open_recording(source, mapping, catalogue)
        self._layout = layout = find_layout(table, mapping, catalogue)
        self._time = table.require(layout.time.column)
        self._clock = table.require(layout.time.clock) if layout.time.clock else None
        self._long: tuple[int, int] | None = None
        self._by_name = {name: Column(signal=name) for name in catalogue} | mapping.columns
        columns = list(layout.columns.values())
        table.number_columns = list(layout.columns)
        if form := mapping.long_form:
            self._long = table.require(form.name_column), table.require(form.value_column)
            table.number_columns = [self._long[1]]
            columns = list((mapping.columns or self._by_name).values())
        self._names = tuple(dict.fromkeys(column.signal for column in columns))
        self._units: dict[str, int] = {}
        self._code_lists: dict[str, float] = {"": nan}
        self._elapsed = 0.0
        self._rejected: Counter[str] = Counter()
        self._unmapped: set[str] = set()
        self._skipped = 0
        self._first_problem = ""

    def batches(
        self, unit: str | None, mixed: bool, progress: Callable[[int], None]
    ) -> Iterator[tuple[str, Batch]]:
        """With the unit that the table names, if it does. Unless `mixed`, it must come to one unit."""
        with tempfile.SpooledTemporaryFile(1 << 20) as scratch:
            sorter = Sorter(len(self._names) + 1, scratch)
            kept = seen = 0
            for rows in self.table:
                keys, values = self._parse(rows, unit)
                sorter.add(keys, values)
                kept, seen = kept + len(keys), seen + len(rows) + len(rows.misshapen)
                progress(seen)
            self._check(unit, mixed, kept, seen)
            units, codes = list(self._units), [_codes(text) for text in self._code_lists]
            counted = 0
            for keys, values in sorter.sorted():
                repeats = sorter.overwritten if self._long else sorter.repeats
                self._rejected["row repeats a time"] += repeats - counted
                counted = repeats
                changes = np.flatnonzero(np.diff(keys >> _TIME_BITS)) + 1
                cuts = sorted({*range(0, len(keys), CHUNK_ROWS), *changes.tolist()})[1:]
                for part, cells in zip(np.split(keys, cuts), np.split(values, cuts), strict=True):
                    yield units[part[0] >> _TIME_BITS], self._batch(part % (1 << _TIME_BITS), cells, codes)
        if sorter.overwritten:
            problem = "cells differ from a later row's with the same time, which was kept"
            log.warning(
                "%s: %d %s. Has the time lost its seconds?", self._source, sorter.overwritten, problem
            )

    def _check(self, unit: str | None, mixed: bool, kept: int, seen: int) -> None:
        if self._skipped == seen:
            hint = "; for times that count from a start, see 'time' in a mapping" * (
                "not a date" in self._first_problem
            )
            raise InputError(self._first_problem + hint or f"{self._source}: the table has no rows")
        if self._skipped > max(10, seen // 2):
            raise InputError(f"{self._first_problem}; {self._skipped:,} of {seen:,} rows cannot be read")
        names = ", ".join(map(repr, list(self._units)[:20]))
        if self._layout.unit is not None and unit is not None and unit not in self._units:
            raise InputError(
                f"{self._source}: has no rows of the unit {unit!r}, only of {names}; "
                "a mapping's 'unit_ids' says which name is which unit"
            )
        if len(self._units) > 1 and unit is None and not mixed:
            raise InputError(f"{self._source}: holds several units: {names}; choose one with --unit")
        unmapped = ", ".join(repr(name[:80]) for name in sorted(self._unmapped))
        if not kept:
            raise InputError(f"{self._source}: no row names a mapped signal; found {unmapped}")
        if unmapped:
            log.warning("%s: skipping the rows of names that are not mapped: %s", self._source, unmapped)
        if self._skipped:
            log.warning("Skipped %d of %d rows; the first: %s", self._skipped, seen, self._first_problem)

    def _parse(self, rows: Rows, wanted: str | None) -> tuple[Times, Values]:
        if rows.misshapen:
            self._skip("row with the wrong number of cells", len(rows.misshapen), rows.misshapen[0])
        ids = self._mapping.unit_ids
        column = self._layout.unit
        units = None if column is None else [ids.get(name, name) for name in rows.text(column)]
        times = self._times(rows, units)
        keep = times != NO_TIME
        if len(bad := np.flatnonzero(~keep)):
            problem = rows.problems.get(bad[0]) or f"{self.table.where(rows.lines[bad[0]])}: has no time"
            self._skip("row without a valid time", len(bad), problem)
        if units is None:
            self._units[""] = 0
        else:
            numbers = np.array(
                [
                    self._unit_number(name) if name and timed else -1
                    for name, timed in zip(units, keep, strict=True)
                ],
                dtype=np.int64,
            )
            if len(bad := np.flatnonzero(keep & (numbers < 0))):
                self._skip(
                    "row without a unit", len(bad), f"{self.table.where(rows.lines[bad[0]])}: has no unit"
                )
            keep &= numbers >= 0 if wanted is None else numbers == self._units.get(wanted, -2)
            times = times + (numbers << _TIME_BITS)
        values = np.full((len(rows), len(self._names) + 1), nan)
        if self._long:
            keep &= self._fill_long(rows, *self._long, values, keep)
        for place, (index, each) in enumerate(self._layout.columns.items()):
            values[:, place] = self._readings(rows, index, each, keep)
        if self._layout.codes is not None:
            lists = self._code_lists
            values[:, -1] = [
                lists.setdefault(text[:1000], len(lists)) for text in rows.text(self._layout.codes)
            ]
            if len(lists) > MAX_CODE_LISTS:
                raise InputError(
                    f"{self._source}: the column of codes has over {MAX_CODE_LISTS:,} different cells"
                )
        return times[keep], values[keep]

    def _times(self, rows: Rows, units: list[str] | None) -> Times:
        time = self._layout.time
        if time.unit is None or time.start is None:
            return rows.times(self._time, self._clock, time.format, units)
        elapsed = rows.numbers(self._time, "ms", time.unit)
        if time.summed and len(rows):
            # A step that cannot be read would shift every row after it.
            if rows.misshapen or rows.problems:
                raise InputError(
                    [*rows.misshapen, *rows.problems.values()][0] + ", so later times are unknown"
                )
            elapsed = self._elapsed + np.nancumsum(elapsed)
            self._elapsed = float(elapsed[-1])
        zone = ZoneInfo(self._mapping.timezone) if self._mapping.timezone else UTC
        times = np.rint(to_ms(datetime.fromisoformat(time.start), zone) + elapsed)
        return np.where((times >= 0) & (times < MAX_TIME_MS), times, NO_TIME).astype(np.int64)

    def _fill_long(self, rows: Rows, name_column: int, value_column: int, values: Values, keep: Mask) -> Mask:
        names = np.array([name[:200] for name in rows.text(name_column)], dtype=str)
        mapped = np.zeros(len(rows), dtype=bool)
        for name in np.unique(names).tolist():
            column = self._by_name.get(name)
            if column and column.signal in self._names:
                own = names == name
                readings = self._readings(rows.only(own), value_column, column, keep[own])
                values[own, self._names.index(column.signal)] = readings
                mapped |= own
            elif len(self._unmapped) < 50:
                self._unmapped.add(name)
        return mapped

    def _readings(self, rows: Rows, index: int, column: Column, keep: Mask) -> Values:
        target = self._catalogue[column.signal].unit
        values = rows.numbers(index, cell_unit=column.unit or target)
        if junk := [row for row in rows.unread[index] if keep[row]]:
            reason = f"{column.signal}: not a number"
            if not self._rejected[reason]:
                log.warning("%s; skipping such cells", rows.problems[junk[0]])
            self._rejected[reason] += len(junk)
        if column.no_value:
            values[np.isin(values, column.no_value)] = nan
        scale, offset = converter(column.unit or target, target)
        with np.errstate(over="ignore"):
            return (values * column.scale + column.offset) * scale + offset

    def _unit_number(self, name: str) -> int:
        if len(self._units) > MAX_UNITS:
            raise InputError(f"{self._source}: names more than {MAX_UNITS:,} units; map its 'unit_column'")
        return self._units.setdefault(name, len(self._units))

    def _skip(self, reason: str, count: int, problem: str) -> None:
        self._rejected[reason] += count
        self._skipped += count
        self._first_problem = self._first_problem or problem

    def _batch(self, times: Times, values: Values, codes: list[tuple[ActiveCode, ...]]) -> Batch:
        reports: list[CodeReport] = []
        if self._layout.codes is not None:
            numbers = np.nan_to_num(values[:, -1]).astype(int).tolist()
            for at, number in zip(times.tolist(), numbers, strict=True):
                last = reports[-1] if reports else None
                if not last or codes[number] != last.codes or at - last.time_ms >= REPEAT_CODES_MS:
                    reports.append(CodeReport(at, CONTROL_SOURCE, codes[number]))
        rejected, self._rejected = dict(+self._rejected), Counter()
        raw = Batch(times, self._names, np.ascontiguousarray(values[:, :-1].T), tuple(reports), rejected)
        return validate(raw, self._catalogue)


def _codes(text: str) -> tuple[ActiveCode, ...]:
    # A spreadsheet or a data frame writes a lone 846 as 846.0, and 0 or NaN for none.
    words = {re.sub(r"\.0+$", "", word) for word in re.split(r"[\s,;\x00-\x1f]", text)}
    return tuple(
        ActiveCode(word[:32]) for word in sorted(words) if word.strip("0") and word.lower() not in _NO_CODES
    )
