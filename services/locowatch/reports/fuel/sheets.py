"""The fuel reports as tables, for CSV, xlsx and the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection

from locowatch.fuel.periods import Period
from locowatch.reports.fuel.account import MEASURES, Account, By, arrange
from locowatch.reports.fuel.comparison import Comparison
from locowatch.reports.fuel.events import Event
from locowatch.reports.fuel.scope import Heading, Scope
from locowatch.reports.fuel.slips import STATUSES, Deliveries, slip_report
from locowatch.reports.fuel.totals import read_totals
from locowatch.reports.fuel.trips import Trips, trip_report
from locowatch.reports.fuel.waste import KINDS, Waste, waste_report
from locowatch.reports.spreadsheets import Cell, Column, Sheet

_Layout = Mapping[str, tuple[str, int | None]]
_WORDS: dict[str, Mapping[Any, str]] = {"status": STATUSES, "kind": KINDS}

ACCOUNT: _Layout = {
    "name": ("Name", None),
    "id": ("Id", None),
    "first": ("From", None),
    "last": ("To", None),
    "method": ("Method", None),
    "coverage_pct": ("Coverage, %", 1),
    "bridged_pct": ("Gaps bridged by the counter, %", 1),
    "opening_l": ("Opening stock, l", 1),
    "refuelled_l": ("Refuelled, l", 1),
    "burnt_l": ("Burnt, l", 1),
    "ungauged_l": ("Burnt without a gauge, l", 1),
    "drained_l": ("Drained, l", 1),
    "closing_l": ("Closing stock, l", 1),
    "unexplained_l": ("Unexplained, l", 1),
    "cost": ("Cost, {currency}", 2),
    "burnt_kg": ("Burnt, kg", 1),
    "co2_kg": ("CO2, kg", 0),
    **{str(name): (each.unit, 2) for name, each in MEASURES.items()},
    "traction_l": ("Traction, l", 1),
    "idle_l": ("Idling, l", 1),
    "heating_l": ("Train heating, l", 1),
    "unsplit_l": ("Use unknown, l", 1),
    "engine_h": ("Engine, h", 1),
    "idle_h": ("Idling, h", 1),
    "distance_km": ("Distance, km", 1),
    "gross_tkm": ("Gross t·km", 0),
    "counter_l": ("By counter, l", 1),
    "rate_l": ("By rate, l", 1),
    "level_l": ("By level, l", 1),
    "gap_l": ("By counter in gaps, l", 1),
    "blank": ("Why blank", None),
}
_WASTE: _Layout = {
    "name": ("Unit", None),
    "kind": ("Waste", None),
    "litres": ("Fuel, l", 1),
    "cost": ("Cost, {currency}", 2),
    "evidence": ("Evidence", None),
}
_SLIPS: _Layout = {
    "name": ("Unit", None),
    "status": ("Result", None),
    "number": ("Slip", None),
    "slip_time": ("Slip's time", None),
    "refuel_time": ("Refuel's end", None),
    "slip_l": ("Billed, l", 1),
    "measured_l": ("Measured, l", 1),
    "missing_l": ("Missing, l", 1),
    "tolerance_l": ("Tolerance, l", 1),
    "cost": ("Cost, {currency}", 2),
    "place": ("Place", None),
    "file": ("From file", None),
}
_TRIPS: _Layout = {
    "name": ("Locomotive", None),
    "train": ("Train", None),
    "start": ("Departure", None),
    "end": ("Arrival", None),
    "mass_t": ("Train mass, t", 0),
    "distance_km": ("Distance, km", 1),
    "coverage_pct": ("Coverage, %", 1),
    "burnt_l": ("Burnt, l", 1),
    "kg_per_10000_tkm": (MEASURES["kg_per_10000_tkm"].unit, 2),
    "norm": ("Norm", 2),
    "norm_source": ("Norm from", None),
    "over_pct": ("Over, %", 1),
    "over_l": ("Over, l", 1),
    "over_cost": ("Over, {currency}", 2),
    "blank": ("Why blank", None),
}
_EVENTS: _Layout = {
    "kind": ("Event", None),
    "start": ("Start", None),
    "end": ("End", None),
    "litres": ("Fuel, l", 1),
    "error_l": ("Standard error, l", 1),
    "latitude_deg": ("Latitude", 5),
    "longitude_deg": ("Longitude", 5),
    "ambient_c": ("Air, °C", 0),
    "speed_kmh": ("Speed before, km/h", 0),
    "train_t": ("Train mass, t", 0),
    "formula_l": ("By formula 20, l", 1),
    "lost_l": ("Lost, l", 1),
    "cost": ("Cost, {currency}", 2),
}


def account_sheet(report: Account) -> Sheet:
    name = f"By {report.by}" if report.per == "period" else f"By {report.by} and {report.per}"
    return _sheet(name, "Fuel account", report.about, ACCOUNT, report.rows, report.total)


def waste_sheet(report: Waste) -> Sheet:
    return _sheet("Waste", "Fuel waste", report.about, _WASTE, report.items)


def slip_sheet(report: Deliveries) -> Sheet:
    return _sheet("Slips", "Fuelling slips", report.about, _SLIPS, report.items)


def trip_sheet(report: Trips) -> Sheet:
    return _sheet("Trips", "Trips against their norm", report.about, _TRIPS, report.items)


def event_sheet(scope: Scope, events: Sequence[Event]) -> Sheet:
    return _sheet("Events", "Fuel events", scope.heading([scope.price_note()]), _EVENTS, events)


def comparison_sheet(report: Comparison) -> Sheet:
    layout: _Layout = {
        "subject": ("Subject", None),
        **{name: ACCOUNT[name] for name in ("first", "last", "method", "coverage_pct", "burnt_l")},
        "mean_kw": ("Mean power, kW", 0),
        "value": (MEASURES[report.measure].unit, 2),
    }
    result: _Layout = {
        "saving_pct": ("Saving, %", 1),
        "low_pct": ("At least, %", 1),
        "high_pct": ("At most, %", 1),
        "saved_l": ("Saved, l", 0),
        "saved_cost": ("Saved, {currency}", 2),
    }
    rows = [
        ["Before", *_cells(report.before, layout), *[None] * len(result)],
        ["After", *_cells(report.after, layout), *_cells(report, result)],
    ]
    columns = [Column("Side"), *_columns(report.about, {**layout, **result})]
    notes = [report.verdict, *filter(None, [report.warning]), *report.about.notes]
    return Sheet("Comparison", columns, rows, None, _title("Before and after", report.about), notes)


def workbook(tx: Connection, scope: Scope, account: Account) -> list[Sheet]:
    """The account as asked for, the same by class, depot and time, and the waste, slips and trips."""
    accounts = [account]
    if account.per == "period":
        per = scope.period.chart_step
        totals = read_totals(tx, scope, per)
        wider: list[By] = ["class", "depot"] if account.by == "unit" and len(scope.units) > 1 else []
        accounts += [
            *(arrange(scope, totals, by, "period") for by in wider),
            arrange(scope, totals, "fleet", per),
        ]
    lists = [
        waste_sheet(waste_report(tx, scope)),
        slip_sheet(slip_report(tx, scope)),
        trip_sheet(trip_report(tx, scope)),
    ]
    return [*map(account_sheet, accounts), *(sheet for sheet in lists if sheet.rows)]


def _title(title: str, about: Heading) -> str:
    return f"{title}: {about.subject}, {Period(about.first, about.last)}"


def _columns(about: Heading, layout: _Layout) -> list[Column]:
    return [Column(text.format(currency=about.currency), decimals) for text, decimals in layout.values()]


def _cells(item: object, layout: _Layout) -> list[Cell]:
    cells = []
    for name in layout:
        value = getattr(item, name)
        if isinstance(value, dict):
            value = "; ".join(dict.fromkeys(value.values()))
        cells.append(_WORDS[name].get(value, value) if name in _WORDS else value)
    return cells


def _sheet(
    name: str, title: str, about: Heading, layout: _Layout, items: Iterable[object], total: object = None
) -> Sheet:
    rows = [_cells(item, layout) for item in items]
    notes = [*about.notes, f"Made on {about.made:%Y-%m-%d at %H:%M %Z}."]
    last = None if total is None else _cells(total, layout)
    return Sheet(name, _columns(about, layout), rows, last, _title(title, about), notes)
