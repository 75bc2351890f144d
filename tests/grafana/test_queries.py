"""Every query of every dashboard, on an InfluxDB that the pipeline has filled with a simulated fleet."""

import html
import json
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from locowatch.grafana.copy.present import OUTLOOKS
from locowatch.grafana.dashboards import dashboard_files
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS, system_clock, to_datetime
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.tables.alarms import alarms
from locowatch.store.tables.fuel import fuel_events, fuel_hours
from locowatch.web.board import fleet_standings
from tests.support.depot import LocalDepot
from tests.support.grafana import ALL, View, copy

NAME = 'Šarūnas, "the <b>old</b>" \\'
UNITS = [
    {"id": "T-1", "class": "tep70m", "depot": "north", "name": NAME},
    {"id": "T-11", "class": "tep70m", "depot": "south"},
    {"id": "M_1", "class": "2m62m", "depot": "north"},
    {"id": "stale", "class": "cme3m", "depot": "south"},
    {"id": "unheard", "class": "cme3m", "depot": "south"},
]
EVERY = [unit["id"] for unit in UNITS]
CHOICES = [
    ({}, EVERY),
    ({"unit": "T-1"}, ["T-1"]),
    ({"unit": ["T-11", "M_1"]}, ["T-11", "M_1"]),
    ({"depot": "north", "unit": ALL}, ["T-1", "M_1"]),
    ({"depot": ["north", "south"], "class": ["tep70m", "cme3m"]}, ["T-1", "T-11", "stale", "unheard"]),
    ({"depot": "south", "class": "tep70m"}, ["T-11"]),
]
choices = pytest.mark.parametrize(("chosen", "units"), CHOICES)


@pytest.fixture(scope="module")
def fleet(influx, tmp_path_factory):
    # InfluxDB's own now() is in the queries.
    now_ms = system_clock() // MINUTE_MS * MINUTE_MS
    start_ms = now_ms - 4 * HOUR_MS
    faults = {
        "T-1": [
            Fault("coolant_overheat", start_ms + HOUR_MS, start_ms + 2 * HOUR_MS, size=45),
            Fault("fan_failure", now_ms - HOUR_MS, component="fan1"),
        ],
        "M_1": [Fault("oil_pressure_low", now_ms - HOUR_MS)],
        "stale": [Fault("fuel_drain", start_ms + 96 * MINUTE_MS, size=600, ramp_s=180)],
    }
    config = {
        "timezone": "Europe/Vilnius",
        "history": {"influxdb": {"url": influx.url}},
        "depots": [{"id": "north"}, {"id": "south"}],
        "units": UNITS,
    }
    with LocalDepot(tmp_path_factory.mktemp("depot"), now_ms, **config) as depot:
        sent = {}
        for seed, unit in enumerate(EVERY[:4]):
            profile = depot.site.fleet.units[unit].profile
            machine = Locomotive(
                profile, seed=seed, start_ms=start_ms, roster="busy", faults=faults.get(unit, ())
            )
            sent[unit] = machine.run(3600 * (3 if unit == "stale" else 4))
            depot.add(sent[unit], unit)
        depot.settle()
        copy(depot)
        copy(depot)
        files = dashboard_files(depot.site)

        def view(name, from_ms=now_ms - DAY_MS, to_ms=now_ms, **chosen):
            return View(json.loads(files[f"locowatch-{name}.json"]), influx.query, from_ms, to_ms, **chosen)

        def rows(table, units):
            return [row for row in depot.rows(table) if row.unit in units]

        backend = SimpleNamespace(site=lambda: depot.site, ledger=depot.ledger, clock=depot.clock)
        standings = {each.unit.id: each for each in fleet_standings(backend)}
        yield SimpleNamespace(
            view=view, rows=rows, sent=sent, standings=standings, now_ms=now_ms, site=depot.site
        )


@choices
def test_each_variable_narrows_the_next(fleet, chosen, units):
    options = fleet.view("fleet", **{name: value for name, value in chosen.items() if name != "unit"}).options
    assert options["depot"] == ["north", "south"]
    classes = {"north": ["2m62m", "tep70m"], "south": ["cme3m", "tep70m"]}
    assert options["class"] == classes.get(str(chosen.get("depot")), ["2m62m", "cme3m", "tep70m"])
    assert options["unit"] == sorted(units if chosen.get("unit", ALL) == ALL else EVERY)


@choices
def test_the_overview_agrees_with_the_consoles_board(fleet, chosen, units):
    view, standings = fleet.view("fleet", **chosen), [fleet.standings[unit] for unit in units]
    assert {each.outlook for each in fleet.standings.values()} == set(OUTLOOKS)
    shown = view.rows("Fleet, worst first")
    assert sorted(
        (row["Unit"], row["Name"], OUTLOOKS[row["Verdict"]], row["Data"], row["Fuel"]) for row in shown
    ) == sorted(
        (each.unit.id, each.unit.name, each.outlook, each.freshness, each.fuel_pct or -1)
        for each in standings
    )
    counts = Counter(each.outlook for each in standings)
    for title, outlook in zip(("May run", "Unknown", "To depot", "Stop"), OUTLOOKS, strict=True):
        assert view.figure(title) == counts.get(outlook)
    assert sorted((row["Id"], row["Evidence"]) for row in view.rows("Active alarms")) == sorted(
        (alarm["id"], alarm["evidence"]) for each in standings for alarm in each.alarms
    )
    assert {row["name"]: row["latitude"] for row in view.rows("Last known positions")} == {
        each.unit.name: each.value("latitude_deg") for each in standings if each.data_ms
    }


@pytest.mark.parametrize("name", ["fleet", "error-codes", "fuel", "locomotive", "traction"])
def test_each_dashboard_says_when_data_is_incomplete(fleet, name):
    view = fleet.view(name, to_ms=fleet.now_ms + 600_000, unit="stale")
    assert view.figure("Copy from Locowatch") == 600
    assert view.figure("Past alarms and totals") == 0
    assert view.figure("Units with incomplete data") == 1
    assert fleet.view(name, unit="T-1").figure("Units with incomplete data") is None


@pytest.mark.parametrize("name", ["locomotive", "traction"])
@pytest.mark.parametrize("unit", ["T-1", "stale"])
def test_each_chart_shows_the_units_own_samples_and_its_gaps(fleet, name, unit):
    start_ms = fleet.now_ms - 90 * MINUTE_MS
    view = fleet.view(name, start_ms, fleet.now_ms - 1, unit=unit)
    batch, catalogue = fleet.sent[unit], fleet.site.fleet.catalogue
    minutes = [batch.between(at, at + MINUTE_MS) for at in range(start_ms, fleet.now_ms, MINUTE_MS)]
    for panel in view.dashboard["panels"]:
        if panel["type"] != "timeseries":
            continue
        rows = view.rows(panel["title"])
        reduce = {"highest": np.max, "lowest": np.min, "mean": np.mean}[panel["description"].split()[1]]
        query = panel["targets"][0]["query"]
        signals = [signal for signal in batch.names if f'("{signal}")' in query]
        assert signals or unit == "stale" or panel["title"] in ("Fuel level", "Fuel in the tank")
        assert {row["unit"] for row in rows} == ({unit} if signals else set())
        for signal in signals:
            readings = [minute.column(signal)[~np.isnan(minute.column(signal))] for minute in minutes]
            expected = [pytest.approx(reduce(each)) if len(each) else None for each in readings]
            assert [row[catalogue[signal].label] for row in rows] == expected, signal
            assert panel["fieldConfig"]["defaults"]["unit"] == f"suffix: {catalogue[signal].unit}"


def test_the_locomotive_dashboard_heads_with_its_standing(fleet):
    view = fleet.view("locomotive", unit="T-1")
    [row] = view.rows("Now")
    assert (row["Name"], row["Top alarm"]) == (NAME, fleet.standings["T-1"].alarms[0]["title"])
    assert [row["Id"] for row in view.rows("Active alarms")] == [
        each["id"] for each in fleet.standings["T-1"].alarms
    ]


@choices
@pytest.mark.parametrize("minutes", [1440, 150, 10])
def test_annotations_are_the_alarms_that_overlap_the_period(fleet, chosen, units, minutes):
    from_ms = fleet.now_ms - minutes * MINUTE_MS
    marks = fleet.view("fleet", from_ms, **chosen).annotations()
    assert sorted((mark["time"], mark["timeEnd"], mark["text"], mark["tags"]) for mark in marks) == sorted(
        (row.start_ms, row.end_ms or row.last_start_ms, html.escape(row.evidence), row.severity)
        for row in fleet.rows(alarms, units)
        if row.end_ms is None or row.end_ms >= from_ms
    )


@choices
def test_error_codes_count_the_ledgers_alarms(fleet, chosen, units):
    assert {row.end_ms is None for row in fleet.rows(alarms, EVERY)} == {True, False}
    view, known = fleet.view("error-codes", **chosen), fleet.rows(alarms, units)
    for title, key in (("Most frequent codes", "code"), ("Units with the most alarms", "unit")):
        assert {row[key]: row["Alarms"] for row in view.rows(title)} == Counter(
            getattr(row, key) for row in known
        )
        assert sum(row["Spells"] for row in view.rows(title)) == sum(row.count for row in known)
    assert sum(row["Alarms"] or 0 for row in view.rows("Alarms a day")) == len(known)
    assert {row["Id"]: (row["Code"], row["Fault"]) for row in view.rows("The newest 500 alarms")} == {
        row.id: (row.code, row.end_ms is None) for row in known
    }
    assert len(view.rows("Active alarms")) == sum(row.end_ms is None for row in known)


@choices
def test_fuel_adds_up_to_the_ledgers_totals(fleet, chosen, units):
    view, hours = fleet.view("fuel", **chosen), fleet.rows(fuel_hours, units)

    def total(column, unit=None, day=None):
        found = [row for row in hours if unit in (None, row.unit) and day in (None, row.day)]
        return pytest.approx(sum(getattr(row, column) for row in found) / 1000, abs=1e-6)

    columns = {
        "Burnt": "burnt_ml",
        "Refuelled": "refuelled_ml",
        "Drained": "drained_ml",
        "Unexplained": "unexplained_ml",
        "Distance": "distance_m",
    }
    for title, column in (columns | {"Burnt idling": "idle_ml"}).items():
        assert view.figure(title) == total(column)
    assert view.figure("Burnt") > 0
    accounts = view.rows("By unit")
    assert {row["unit"] for row in accounts} == set(units) - {"unheard"}
    for row in accounts:
        assert all(row[title] == total(column, row["unit"]) for title, column in columns.items())
        assert row["Time covered"] == pytest.approx(100 * (3 if row["unit"] == "stale" else 4) / 24, abs=0.2)
    for burnt, filled in zip(view.rows("Burnt a day"), view.rows("Refuelled a day"), strict=True):
        midnight = to_datetime(burnt.pop("time")).astimezone(fleet.site.fleet.depots["north"].zone)
        assert midnight.hour == 0
        assert sum(filter(None, burnt.values())) == total("burnt_ml", day=str(midnight.date()))
        assert (filled["Refuelled"] or 0) == total("refuelled_ml", day=str(midnight.date()))


@choices
def test_fuel_events_are_the_ledgers(fleet, chosen, units):
    view = fleet.view("fuel", **chosen)
    for title, kinds in (
        ("Refuels and drains", "refuel drain"),
        ("Long idling and stops on the line", "idle stop"),
    ):
        assert any(row.kind in kinds for row in fleet.rows(fuel_events, EVERY))
        assert sorted(
            (row["time"], row["Unit"], row["Kind"], row["Fuel"]) for row in view.rows(title)
        ) == sorted(
            (row.start_ms, row.unit, row.kind, row.volume_ml / 1000)
            for row in fleet.rows(fuel_events, units)
            if row.kind in kinds
        )
