"""Which column of a recording holds what: as its mapping says, or as its headings plainly do."""

import logging
import re
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from locowatch.frames.table.headings import heading_key, split_heading
from locowatch.frames.table.reader import Table, open_table
from locowatch.frames.text import Source
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.mapping import Column, TableMapping, TimeColumn
from locowatch.model.signals import Catalogue
from locowatch.model.units import converter, is_unit

log = logging.getLogger(__name__)

_STAMPS = (
    *("timestamp", "date time", "date and time", "data ir laikas", "data laikas"),
    *("дата и время", "дата время", "дата і час", "дата та час", "дата час"),
)
_CLOCKS = (
    "time",
    "time utc",
    "utc time",
    "local time",
    "laikas",
    "laiks",
    "czas",
    "zeit",
    "uhrzeit",
    "время",
    "час",
)
_DATES = ("date", "data", "datums", "datum", "дата")
_CODES = ("error_codes", "error code", "fault codes")
_UNITS = ("unit", "unit id", "locomotive", "loco", "lokomotyvas", "šilumvežis", "локомотив", "тепловоз")
_SHORT = {"temperature": "temp", "pressure": "press", "auxiliary": "aux", "consumption": "rate"}
# Headings that need no unit.
_PLAIN = {
    "rpm": "engine_speed_rpm",
    "enginerpm": "engine_speed_rpm",
    "enginehours": "engine_hours_h",
    "latitude": "latitude_deg",
    "longitude": "longitude_deg",
}
_HELP = "`locowatch decode FILE --propose-mapping` drafts a mapping, and --mapping uses it"


@dataclass(frozen=True)
class Layout:
    time: TimeColumn
    columns: dict[int, Column]
    """Empty in a long-form table."""
    codes: int | None
    unit: int | None


def open_recording(source: Source, mapping: TableMapping, catalogue: Catalogue) -> Table:
    named = [
        *_STAMPS,
        *_CLOCKS,
        *_DATES,
        *_CODES,
        *mapping.columns,
        mapping.unit_column,
        mapping.codes_column,
    ]
    if mapping.time:
        named += [mapping.time.column, mapping.time.clock]
    if mapping.long_form:
        named += [mapping.long_form.name_column, mapping.long_form.value_column]
    keys = {heading_key(name) for name in named if name} - {""}

    def known(heading: str) -> bool:
        forms = (heading, split_heading(heading)[0])
        return any(heading_key(form) in keys for form in forms) or recognise(heading, catalogue) is not None

    return open_table(source, known, mapping)


def find_layout(table: Table, mapping: TableMapping, catalogue: Catalogue) -> Layout:
    time = mapping.time or find_time(table)
    if time is None:
        found = ", ".join(repr(each[:40]) for each in table.headings[:12] if each)
        raise InputError(f"{table.source}: no column is named 'time', among {found}; {_HELP}")
    codes = table.require(mapping.codes_column) if mapping.codes_column else find_codes(table)
    unit = table.require(mapping.unit_column) if mapping.unit_column else None
    if mapping.long_form:
        # There, a column named "unit" is as likely to hold units of measure.
        return Layout(time, {}, codes, unit)
    unit = find_unit(table) if unit is None else unit
    taken = {codes, unit, *(table.require(name) for name in (time.column, time.clock) if name)}
    columns = _mapped(table, mapping, catalogue)
    free = [each for each, heading in enumerate(table.headings) if heading and each not in {*taken, *columns}]
    mapped = {column.signal for column in columns.values()}
    for index, column in recognise_all(table, free, catalogue).items():
        exact = _is_exact(table.headings[index], column)
        if column.signal not in mapped and (exact or not mapping.columns):
            columns[index] = column
            if not exact:
                how = f", from {column.unit}" if column.unit else ""
                log.warning("%s: reading %r as %s%s", table.source, table.headings[index], column.signal, how)
    signals = [column.signal for column in columns.values()]
    if repeated := [name for name in signals if signals.count(name) > 1]:
        raise InputError(f"{table.source}: a column for {repeated[0]!r} stands twice; keep one, or map one")
    unknown = ", ".join(
        _describe(table.headings[each], catalogue) for each in free[:60] if each not in columns
    )
    if not columns and codes is None:
        raise InputError(f"{table.source}: no column is a known signal; found {unknown or 'none'}; {_HELP}")
    if unknown:
        log.warning("%s: skipping columns that are not known signals: %s", table.source, unknown)
    return Layout(time, columns, codes, unit)


def find_time(table: Table) -> TimeColumn | None:
    stamp, day, clock = (table.find(*names) for names in (_STAMPS, _DATES, _CLOCKS))
    if clock is not None:
        cells = [cell for rows in [next(iter(table), None)] if rows for cell in rows.text(clock)[:20] if cell]
        # A workbook gives a bare time of day a date in 1899 or 1900.
        dated = re.compile(r"(?!1899|1900)\d+([-./])\w+\1\d+[T ,]+\d|\d{9}|\d{5}[.,]|\d+ [^\W\d]{3}")
        if any(map(dated.match, cells)) or (stamp is None and day is None):
            return TimeColumn(column=table.headings[clock])
        if stamp is None and day is not None:
            return TimeColumn(column=table.headings[day], clock=table.headings[clock])
    column = day if stamp is None else stamp
    return None if column is None else TimeColumn(column=table.headings[column])


def find_codes(table: Table) -> int | None:
    return table.find(*_CODES)


def find_unit(table: Table) -> int | None:
    return table.find(*_UNITS)


def recognise_all(table: Table, indices: list[int], catalogue: Catalogue) -> dict[int, Column]:
    """A column named exactly after a signal outranks one that only means it."""
    exact = {heading_key(table.headings[index]) for index in indices}
    return {
        index: column
        for index in indices
        if (column := recognise(table.headings[index], catalogue))
        and (heading_key(column.signal) not in exact or _is_exact(table.headings[index], column))
    }


def _is_exact(heading: str, column: Column) -> bool:
    return heading_key(heading) == heading_key(column.signal)


@lru_cache(maxsize=1024)
def recognise(heading: str, catalogue: Catalogue) -> Column | None:
    """The signal, where the heading names both it and a unit that converts to the signal's."""
    exact, meanings = _names(catalogue)
    if signal := exact.get(heading_key(heading)):
        return Column(signal=signal, unit=catalogue[signal].unit or None)
    name, unit = split_heading(heading)
    # oil_pressure_kpa (bar) contradicts itself.
    if signal := exact.get(heading_key(name)):
        with suppress(ConfigError):
            if converter(unit, catalogue[signal].unit) == (1, 0):
                return Column(signal=signal, unit=unit)
    for signal in meanings.get(_meaning(name), ()) if is_unit(unit) else ():
        with suppress(ConfigError):
            converter(unit, catalogue[signal].unit)
            return Column(signal=signal, unit=unit)
    return None


def _meaning(name: str) -> str:
    key = heading_key(name)
    for word, short in _SHORT.items():
        key = key.replace(word, short)
    return key


@lru_cache(maxsize=8)
def _names(catalogue: Catalogue) -> tuple[dict[str, str], dict[str, list[str]]]:
    meanings: dict[str, list[str]] = {}
    for name, signal in catalogue.items():
        for spelling in {_meaning(name.rpartition("_")[0]), _meaning(signal.label)} - {""}:
            meanings.setdefault(spelling, []).append(name)
    plain = {key: name for key, name in _PLAIN.items() if name in catalogue}
    return plain | {heading_key(name): name for name in catalogue}, meanings


def _mapped(table: Table, mapping: TableMapping, catalogue: Catalogue) -> dict[int, Column]:
    columns, missing = {}, []
    for heading, column in mapping.columns.items():
        if (index := table.find(heading)) is None:
            missing.append(heading)
            continue
        # A scale is the user's own conversion, which the heading's unit must not repeat.
        own = "" if (column.scale, column.offset) != (1, 0) else table.unit(index)
        target = catalogue[column.signal].unit
        said = split_heading(table.headings[index])[1] or "".join(table.headings[index].split(",")[1:][-1:])
        if (
            said
            and target
            and not (column.unit or table.unit(index) or (column.scale, column.offset) != (1, 0))
        ):
            problem = f"{said.strip()!r} in {table.headings[index]!r} is no known unit; taking {target}"
            log.warning("%s: %s. If that is wrong, map its 'unit'", table.source, problem)
        unit = column.unit or (own if is_unit(target) else "") or target
        try:
            converter(unit, target)
        except ConfigError as error:
            raise InputError(f"{table.source}: the column {heading!r}: {error}; map its 'unit'") from None
        columns[index] = column.model_copy(update={"unit": unit})
    if missing and not columns:
        table.require(missing[0])
    if missing:
        log.warning("%s: lacks these mapped columns: %s", table.source, ", ".join(map(repr, missing)))
    return columns


def _describe(heading: str, catalogue: Catalogue) -> str:
    name, unit = split_heading(heading)
    exact, meanings = _names(catalogue)
    if unit and (
        signal := exact.get(heading_key(name)) or next(iter(meanings.get(_meaning(name), ())), None)
    ):
        try:
            converter(unit, catalogue[signal].unit)
        except ConfigError as error:
            return f"{heading[:64]!r} ({error})"
        return f"{heading[:64]!r} (its name and its unit disagree)"
    close = get_close_matches(heading[:64].lower(), catalogue, n=1, cutoff=0.75)
    return f"{heading[:64]!r} (did you mean {close[0]!r}?)" if close else repr(heading[:64])
