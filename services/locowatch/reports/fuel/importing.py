"""Reads fuelling slips and trip sheets from tables as people save them."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import time
from functools import partial
from typing import Any

from locowatch.frames.table import Rows, Table, TableFormat, open_table
from locowatch.frames.table.headings import heading_key
from locowatch.frames.text import Source
from locowatch.fuel.periods import Period
from locowatch.model.errors import InputError
from locowatch.model.fleet import Unit
from locowatch.model.times import to_datetime
from locowatch.reports.fuel.scope import sections_of
from locowatch.site import Site
from locowatch.store.fuel_records import MAX_TRIP_MS, Kind, keep_records
from locowatch.store.ledger import Ledger

MAX_ROWS = 50_000
_MAX_PROBLEMS = 100
_MAX_TEXT = 120
_LINES_A_COMMIT = 1000

_HEADINGS = {
    "unit": ("unit", "locomotive", "loco", "vehicle", "unit id"),
    "when": ("date", "time", "date and time", "datetime", "timestamp"),
    "litres": ("litres", "liters", "volume", "quantity", "fuel", "l", "kg"),
    "number": ("slip", "slip no", "slip number", "number", "no", "receipt"),
    "place": ("place", "station", "supplier"),
    "start": ("departure", "start", "departed"),
    "end": ("arrival", "end", "arrived"),
    "mass": ("train mass", "mass", "gross mass", "weight", "tonnes"),
    "train": ("train", "train no", "train number"),
    "distance": ("distance", "km"),
    "norm": ("norm",),
}

_Cells = Mapping[str, Any]
_Records = list[dict[str, Any]]


@dataclass(frozen=True)
class Imported:
    new: int
    changed: int
    known: int
    """Already there, and the same."""
    refused: int
    problems: list[str]
    """Why, for the first hundred."""
    period: str | None
    """The days that the accepted rows span."""


def import_records(
    ledger: Ledger, site: Site, kind: Kind, source: Source, form: TableFormat, by: str, now_ms: int
) -> Imported:
    """A bad row is reported and stops no other. Times without a zone are those of the unit's depot."""
    names, problems, records = _names(site), {}, []
    check = (
        partial(_slip, site, Counter())
        if kind == "slips"
        else partial(_trip, sections_of(site), defaultdict(list))
    )
    zones = (
        [form.timezone] if form.timezone else sorted({each.zone.key for each in site.fleet.depots.values()})
    )
    days = set()
    for zone in zones:
        spellings = [each for group in _HEADINGS.values() for each in group]
        table = open_table(source, spellings, form.model_copy(update={"timezone": zone}))
        for line, cells, problem in _lines(table, _slip_cells if kind == "slips" else _trip_cells):
            units = names.get(heading_key(cells.get("unit", "")), ())
            if units and not form.timezone and units[0].depot.zone.key != zone:
                continue
            try:
                if not problem and not units:
                    raise InputError(
                        f"{cells['unit']!r} is no unit or locomotive of the fleet, or fits several"
                    )
                if not problem:
                    records.append(check(units, cells))
                    days.add(to_datetime(records[-1][0]["start_ms"], units[0].depot.zone).date())
            except InputError as error:
                problem = f"{table.where(line)}: {error}"
            if problem:
                problems[problem] = line
    if not records and not problems:
        raise InputError(f"{source}: holds no rows under its headings")
    origin = {"file": _text(source.name), "imported_by": by, "imported_ms": now_ms}
    counts: Counter[str] = Counter()
    # Short transactions, as the collector waits for the same lock.
    for start in range(0, len(records), _LINES_A_COMMIT):
        with ledger.write() as tx:
            counts += keep_records(tx, kind, records[start : start + _LINES_A_COMMIT], origin)
    listed = sorted(problems, key=problems.__getitem__)[:_MAX_PROBLEMS]
    period = str(Period(min(days), max(days))) if days else None
    return Imported(counts["new"], counts["changed"], counts["known"], len(problems), listed, period)


def _names(site: Site) -> dict[str, tuple[Unit, ...]]:
    """Ids go before group names, and those before units' names. A name that fits two fits none."""
    found: dict[str, tuple[Unit, ...]] = {}
    units, sections = site.fleet.units.values(), sections_of(site)
    for named in (
        [(unit.name, (unit,)) for unit in units],
        [(sections[unit.id][0].group, sections[unit.id]) for unit in units],
        [(unit.id, (unit,)) for unit in units],
    ):
        level: dict[str, tuple[Unit, ...]] = {}
        for name, owners in named:
            if key := heading_key(name or ""):
                level[key] = owners if level.get(key, owners) == owners else ()
        found |= level
    return found


def _text(cell: str) -> str:
    return "".join(filter(str.isprintable, " ".join(cell.split())))[:_MAX_TEXT]


def _lines(table: Table, read: Callable[[Table, Rows], _Cells]) -> Iterator[tuple[int, _Cells, str | None]]:
    count = 0
    for rows in table:
        if (count := count + len(rows) + len(rows.misshapen)) > MAX_ROWS:
            raise InputError(f"{table.source}: has more than {MAX_ROWS:,} rows; split it")
        columns = {
            "unit": list(map(_text, rows.text(table.require(*_HEADINGS["unit"])))),
            **read(table, rows),
        }
        yield from ((0, {}, problem) for problem in rows.misshapen)
        for row, line in enumerate(rows.lines):
            yield line, {name: cells[row] for name, cells in columns.items()}, rows.problems.get(row)


def _optional_text(table: Table, rows: Rows, name: str) -> list[str]:
    column = table.find(*_HEADINGS[name])
    return [""] * len(rows) if column is None else list(map(_text, rows.text(column)))


def _optional_numbers(table: Table, rows: Rows, name: str, unit: str = "") -> list[float | None]:
    column = table.find(*_HEADINGS[name])
    values = [math.nan] * len(rows) if column is None else rows.numbers(column, unit).tolist()
    return [None if math.isnan(value) else value for value in values]


def _slip_cells(table: Table, rows: Rows) -> _Cells:
    when, amount = table.require(*_HEADINGS["when"]), table.require(*_HEADINGS["litres"])
    clock = table.find("time")
    if clock == when:
        clock = None
    elif clock is not None:
        rows.cells[clock] = tuple(cell or "00:00" for cell in rows.text(clock))
    table.number_columns = [amount]
    by_mass = table.unit(amount).lower() in ("kg", "t") or heading_key(table.headings[amount]) == "kg"
    return {
        "time_ms": rows.times(when, clock).tolist(),
        "amount": rows.numbers(amount, "kg" if by_mass else "l").tolist(),
        "by_mass": [by_mass] * len(rows),
        **{name: _optional_text(table, rows, name) for name in ("number", "place")},
    }


def _slip(site: Site, seen: Counter[tuple[str, str]], units: tuple[Unit, ...], cells: _Cells) -> _Records:
    unit, time_ms, number = units[0], cells["time_ms"], cells["number"]
    litres = cells["amount"] / (site.config.fuel.tank(unit).density_kg_l if cells["by_mass"] else 1)
    if time_ms < 0:
        raise InputError("the slip has no date")
    if not 0 < litres <= 100_000:
        raise InputError("the volume must be above 0 and at most 100,000 l")
    local, volume_ml = to_datetime(time_ms, unit.depot.zone), round(1000 * litres)
    key = f"{local.year} no. {number}" if number else f"{time_ms} {volume_ml}"
    seen[unit.id, key] += 1
    if (repeat := seen[unit.id, key]) > 1:
        if number:
            raise InputError(f"slip {number!r} stands twice for {unit.name}")
        key += f" #{repeat}"
    end_ms = time_ms
    if local.time() == time():
        end_ms = Period(local.date(), local.date()).bounds_ms(unit.depot.zone)[1]
    row = {"unit": unit.id, "key": key, "all_sections": len(units) > 1, "start_ms": time_ms, "end_ms": end_ms}
    return [row | {"volume_ml": volume_ml, "number": number, "place": cells["place"]}]


def _trip_cells(table: Table, rows: Rows) -> _Cells:
    start, end, mass = (table.require(*_HEADINGS[name]) for name in ("start", "end", "mass"))
    return {
        "start_ms": rows.times(start).tolist(),
        "end_ms": rows.times(end).tolist(),
        "train": _optional_text(table, rows, "train"),
        "mass_t": rows.numbers(mass, "t").tolist(),
        "distance_km": _optional_numbers(table, rows, "distance", "km"),
        "norm": _optional_numbers(table, rows, "norm"),
    }


def _trip(
    sections: Mapping[str, tuple[Unit, ...]],
    seen: dict[str, list[tuple[int, int]]],
    units: tuple[Unit, ...],
    cells: _Cells,
) -> _Records:
    units, start_ms, end_ms = sections[units[0].id], cells["start_ms"], cells["end_ms"]
    if min(start_ms, end_ms) < 0 or not 0 < end_ms - start_ms <= MAX_TRIP_MS:
        raise InputError("a trip needs a departure, and an arrival within three days after it")
    if not 0 <= cells["mass_t"] <= 50_000:
        raise InputError("the train's mass must be from 0 to 50,000 t")
    if any(cells[name] is not None and not 0 < cells[name] <= 10_000 for name in ("distance_km", "norm")):
        raise InputError("a distance or norm must be above 0 and at most 10,000")
    others = seen[units[0].id]
    # Each section may have its own line for the same trip.
    if (len(units) == 1 or (start_ms, end_ms) not in others) and any(
        start_ms < other_end and other_start < end_ms for other_start, other_end in others
    ):
        raise InputError("it overlaps an earlier trip of the same locomotive in this file")
    others.append((start_ms, end_ms))
    return [{**cells, "unit": unit.id} for unit in units]
