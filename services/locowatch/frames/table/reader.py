"""Any table that people save, as columns of text, numbers or times.

table = open_table(path_or_upload, ["time", "litres"], TableFormat(timezone="Europe/Vilnius"))
when, litres = table.require("time", "date"), table.require("litres", "volume")
for rows in table:
    times, volumes = rows.times(when), rows.numbers(litres, "l")
    ...  # rows.problems says, by row, what could not be read
"""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC
from functools import partial
from itertools import dropwhile, islice
from math import nan
from zoneinfo import ZoneInfo

import numpy as np

from locowatch.frames.table.dates import NO_TIME, Readings, date_readings, is_serial, parse_times, with_clock
from locowatch.frames.table.day_carrier import DayCarrier
from locowatch.frames.table.delimited import CutRow, Row
from locowatch.frames.table.header import Known, find_table
from locowatch.frames.table.headings import heading_key, split_heading
from locowatch.frames.table.local_time import LocalClock
from locowatch.frames.table.numbers import marks_shown, parse_numbers
from locowatch.frames.text import Source
from locowatch.model.batch import Times, Values
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.mapping import TableFormat
from locowatch.model.times import MAX_TIME_MS
from locowatch.model.units import converter, is_unit

log = logging.getLogger(__name__)

CHUNK_ROWS = 2_000
CHUNK_CELLS = 200_000

_MARKS = {"point": ".", "comma": ",", None: None}
_SUMMARY = re.compile(
    r"\s*(?:```|(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|"
    r"(?:iš )?viso|kopā|razem|итого|всего|разом|[ув]сього)\b)",
    re.IGNORECASE,
)


def open_table(
    source: Source, headings: Iterable[str] | Known = (), form: TableFormat | None = None
) -> "Table":
    """The header is the row with the most of `headings`, which may list several spellings of a column."""
    if callable(headings):
        return Table(source, headings, form or TableFormat())
    keys = set(map(heading_key, headings))
    return Table(source, lambda heading: not keys.isdisjoint(_keys(heading)), form or TableFormat())


def _keys(heading: str) -> tuple[str, str]:
    return heading_key(heading), heading_key(split_heading(heading)[0])


def _is_plain(cells: list[str], width: int) -> bool:
    """A quick test that most rows of data pass, and no header or total."""
    if len(cells) != width:
        return False
    return cells[0][:1].isdigit() or (cells[1][:1].isdigit() and not _SUMMARY.match(cells[0]))


class Table:
    """Iterate for its rows in chunks, less empty rows, totals and repeats of the header.

    What the content leaves ambiguous raises an InputError that names the line and the option.
    """

    def __init__(self, source: Source, known: Known, form: TableFormat) -> None:
        self.source, self.form, self._known = source, form, known
        self._found = find_table(source, known, form)
        self.headings = self._found.header.headings
        self.number_columns: Sequence[int] = range(len(self.headings))
        """Those whose cells may show which decimal mark the table uses."""
        self.assumed_utc = False
        """Whether a time that names no zone was read with no zone given."""
        self._marks: dict[int, str] = {}
        self._orders: dict[int, str] = {}
        self._serials: dict[int, bool] = {}
        self._clocks: dict[int, LocalClock] = {}
        self._days: dict[int, DayCarrier] = {}

    def find(self, *names: str) -> int | None:
        """The column of the first name that is there, whatever its case, spacing and unit."""
        for name in names:
            key = heading_key(name) or None
            for found in (
                [column for column, each in enumerate(self.headings) if each == name],
                [column for column, each in enumerate(self.headings) if _keys(each)[0] == key],
                [column for column, each in enumerate(self.headings) if _keys(each)[1] == key],
            ):
                if len(found) > 1:
                    raise InputError(f"{self.source}: the column {name!r} stands twice; keep one")
                if found:
                    return found[0]
        return None

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            found = ", ".join(repr(each[:64]) for each in self.headings[:50] if each)
            raise InputError(f"{self.source}: has no column {names[0]!r}; its columns are {found}")
        return column

    def unit(self, column: int) -> str:
        """The unit that the heading names, if it is a known one."""
        unit = split_heading(self.headings[column])[1]
        return unit if is_unit(unit) else ""

    def where(self, line: int) -> str:
        return f"{self.source}, {'line' if self._found.separator else 'row'} {line}"

    def __iter__(self) -> Iterator["Rows"]:
        self._clocks.clear()
        self._days.clear()
        return self._chunks()

    def _chunks(self) -> Iterator["Rows"]:
        rows = dropwhile(lambda row: row[0] <= self._found.header.last_line, self._found.rows())
        width = len(self.headings)
        while chunk := list(islice(rows, min(CHUNK_ROWS, CHUNK_CELLS // width))):
            misshapen: list[str] = []
            kept = [row for row in chunk if _is_plain(row[1], width) or self._fit(row, misshapen)]
            yield Rows(self, kept, misshapen)

    def _fit(self, row: Row, misshapen: list[str]) -> bool:
        """Whether it is a row of data, which then has the header's width."""
        line, cells = row
        width, separator = len(self.headings), self._found.separator
        filled = [text for cell in cells if (text := cell.strip())]
        # With a date of its own, it may be a slip from a supplier called Total.
        if not filled or (_SUMMARY.match(filled[0]) and not any(map(date_readings, filled))):
            return False
        if not any(text[0].isdigit() for text in filled) and sum(map(self._known, filled)) >= 2:
            pairs = zip(cells, self.headings, strict=False)
            if all(heading_key(cell) in _keys(heading) for cell, heading in pairs):
                return False
            raise InputError(f"{self.where(line)}: a second table with other columns begins; split the file")
        # Between commas, one cell too many may be a decimal comma that has shifted the rest.
        shifted = separator == "," and width < len(cells) != self._found.header.usual_width
        spills = bool(separator) and any(cell.strip() for cell in cells[width:])
        if shifted or spills or (len(cells) < width and isinstance(cells, CutRow)):
            hint = "; a decimal comma needs quotes or semicolons" if separator == "," and spills else ""
            misshapen.append(f"{self.where(line)}: has {len(cells)} cells, and the header {width}{hint}")
            return False
        cells[:] = (cells + [""] * width)[:width]
        return True

    def _numbers(self, rows: "Rows", column: int, unit: str) -> Values:
        cells = rows.cells[column]
        mark = _MARKS[self.form.decimal] or self._marks.get(column)
        if mark is None and len(shown := marks_shown(cells)) == 1:
            mark = self._marks[column] = shown.pop()
        return parse_numbers(cells, mark, lambda cell: mark or self._settle_mark(rows, column, cell), unit)

    def _settle_mark(self, rows: "Rows", column: int, cell: str) -> str:
        if column not in self._marks:
            shown = self._marks_in(rows)
            if shown != {","} and "." in cell and self._found.separator == ",":
                shown = {"."}
            shown = shown or next(filter(None, map(self._marks_in, self._chunks())), shown)
            if len(shown) != 1:
                raise InputError(
                    f"{self.where(rows.lines[rows.cells[column].index(cell)])}: {cell.strip()!r} under "
                    f"{self.headings[column]!r} may have decimals or a thousands separator; "
                    "give --decimal point or --decimal comma"
                )
            self._marks[column] = shown.pop()
        return self._marks[column]

    def _marks_in(self, rows: "Rows") -> set[str]:
        return marks_shown(cell for column in self.number_columns for cell in rows.cells[column])

    def _pick_day(
        self, rows: "Rows", column: int, cells: Sequence[str], cell: str, readings: Readings
    ) -> int:
        if self.form.date_order in readings:
            return readings[self.form.date_order]
        if "" in readings:
            return readings[""]
        if not self.form.date_order and column not in self._orders:
            if len(readings) > 1 and len(set(readings.values())) == 1:
                return min(readings.values())
            self._orders[column] = self._only_order(column, set(readings))
        order = self.form.date_order or self._orders[column]
        if order in readings:
            return readings[order]
        problem = f"{self.where(rows.lines[cells.index(cell)])}: {cell.strip()!r}"
        if order:
            raise InputError(f"{problem} is not in the order {order}; correct it, or see --date-order")
        options = " or ".join(f"--date-order {each}" for each in readings)
        raise InputError(f"{problem} does not show which is the day and which the month; give {options}")

    def _only_order(self, column: int, orders: set[str]) -> str:
        """Reads ahead for a date, such as a 13th, that fits only one order. Empty if there is none."""
        for rows in self._chunks():
            for cell in rows.cells[column]:
                orders = orders & date_readings(cell).keys() or orders
                if len(orders) == 1:
                    return orders.pop()
        return ""

    def _reads_serials(self, column: int, cells: Sequence[str]) -> bool:
        """Whole numbers under "time" are more likely seconds than days."""
        if column not in self._serials:
            numbers = [cell for cell in cells if re.fullmatch(r"\s*[\d.,]+\s*", cell)]
            dated = re.search("dat|day|дата", self.headings[column], re.IGNORECASE)
            fine = any(re.search(r"[.,]\d{4}", cell) for cell in numbers)
            if not numbers:
                return False
            self._serials[column] = bool(dated or fine) and 2 * sum(map(is_serial, numbers)) > len(numbers)
            if self._serials[column]:
                log.info("%s: reading %r as a spreadsheet's day numbers", self.source, self.headings[column])
        return self._serials[column]

    def _to_utc(self, column: int, local: Times, series: Sequence[str] | None) -> Times:
        if column not in self._clocks:
            says_utc = re.search(r"(?<![a-z])(utc|gmt)(?! ?[-+a-z])", self.headings[column], re.IGNORECASE)
            zone = None if says_utc else self.form.timezone
            if not (zone or says_utc or self.assumed_utc):
                self.assumed_utc = True
                log.warning("%s: the times name no zone; taking UTC. If local, give --timezone", self.source)
            self._clocks[column] = LocalClock(ZoneInfo(zone) if zone else UTC)
        return self._clocks[column].to_utc(local, series)


class Rows:
    """Some consecutive rows of a table."""

    def __init__(self, table: Table, rows: list[Row], misshapen: list[str]) -> None:
        self._table = table
        self.lines = [line for line, _ in rows]
        self.cells: list[tuple[str, ...]] = list(zip(*(cells for _, cells in rows), strict=True))
        """By column, as they stand in the file."""
        self.cells = self.cells or [()] * len(table.headings)
        self.misshapen = misshapen
        """A message for each row that was left out because its cells do not match the header."""
        self.problems: dict[int, str] = {}
        """By row, a message on the first cell that `numbers` or `times` could not read."""
        self.unread: dict[int, list[int]] = {}
        """By column, the rows of those cells."""

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, chosen: Iterable[object]) -> "Rows":
        """The rows for which `chosen` is true."""
        rows = [row for row, wanted in enumerate(chosen) if wanted]
        return Rows(self._table, [(self.lines[row], [each[row] for each in self.cells]) for row in rows], [])

    def text(self, column: int) -> list[str]:
        return [cell.strip() for cell in self.cells[column]]

    def numbers(self, column: int, unit: str = "", cell_unit: str | None = None) -> Values:
        """In `unit`, converted from `cell_unit` or else the heading's. NaN where empty or unreadable."""
        table = self._table
        cell_unit = cell_unit or table.unit(column) or unit
        try:
            scale, offset = converter(cell_unit, unit or cell_unit)
        except ConfigError as error:
            raise InputError(f"{table.source}: the column {table.headings[column]!r}: {error}") from None
        values = table._numbers(self, column, cell_unit)
        junk = np.isinf(values)
        self._note(column, self.cells[column], np.flatnonzero(junk).tolist(), "is not a number")
        values[junk] = nan
        return values if (scale, offset) == (1, 0) else values * scale + offset

    def times(
        self,
        column: int,
        clock: int | None = None,
        pattern: str | None = None,
        series: Sequence[str] | None = None,
    ) -> Times:
        """In ms UTC, and -1 where empty or unreadable. Call it once a chunk.

        `clock` is the column with the time of day. `series` names each row's unit, where several are mixed.
        """
        table = self._table
        cells: Sequence[str] = self.cells[column]
        days = table._days.setdefault(column, DayCarrier())
        if clock is not None:
            cells = list(map(with_clock, days.fill(cells, self.cells[clock]), self.cells[clock]))
        pick = partial(table._pick_day, self, column, cells)
        times, zoned = parse_times(cells, pick, pattern, table._reads_serials(column, cells))
        if astray := days.astray(times):
            self._note(column, cells, astray, "steps back in a row that has no date; add the date")
            times[astray] = NO_TIME
        invalid = (times < 0) | (times >= MAX_TIME_MS)
        unread = [row for row in np.flatnonzero(invalid).tolist() if cells[row].strip()]
        self._note(column, cells, unread, "is not a date and time, such as 2026-03-01 08:30:00")
        if len(local := np.flatnonzero(~zoned & ~invalid)):
            names = None if series is None else [series[row] for row in local.tolist()]
            times[local] = table._to_utc(column, times[local], names)
            problem = (
                f"is skipped or repeated when the clocks change in {table.form.timezone}; add its offset"
            )
            self._note(column, cells, local[times[local] < 0].tolist(), problem)
        times[invalid | (times < 0)] = NO_TIME
        return times

    def _note(self, column: int, cells: Sequence[str], rows: list[int], problem: str) -> None:
        self.unread.setdefault(column, []).extend(rows)
        for row in rows:
            cell = f"{cells[row].strip()[:60]!r} under {self._table.headings[column][:64]!r}"
            self.problems.setdefault(row, f"{self._table.where(self.lines[row])}: {cell} {problem}")
