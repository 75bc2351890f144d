import pytest

from locowatch.model.errors import InputError
from locowatch.model.times import HOUR_MS, parse_iso
from locowatch.reports.fuel.account import account_report
from locowatch.reports.fuel.slips import slip_report
from locowatch.reports.fuel.trips import trip_report
from locowatch.reports.fuel.waste import waste_report
from locowatch.store.tables.fuel_records import fuel_slips, fuel_trips
from tests.support.depot import LocalDepot
from tests.support.fuel import made, put_day, put_event, put_hour, take_in

UNITS = [
    {"id": "a", "class": "2m62m", "group": "L1"},
    {"id": "b", "class": "2m62m", "group": "L1"},
    *({"id": f"s{number}", "class": "cme3m", "name": f"ČME3M-{number}"} for number in range(4)),
]
TRIP = "Locomotive,Departure,Arrival,Train mass (t),Norm\nL1,2026-03-02 10:30,2026-03-02 12:30,2000,20\n"


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path, units=UNITS, fuel={"price_per_l": 2}) as depot:
        yield depot


def test_a_second_import_corrects_and_doubles_nothing(depot):
    slips = "Slip;Loco;Date;Time;Litres\n7;čme3m 1;13.03.2026;10:00;1000,5\n" + 2 * ";s2;14.03.2026;;50\n"
    assert take_in(depot, "slips", slips).new == 3
    again = take_in(depot, "slips", slips.replace("1000,5", "900,5"))
    assert (again.new, again.changed, again.known) == (0, 1, 2)
    assert [row.volume_ml for row in depot.rows(fuel_slips)] == [900_500, 50_000, 50_000]
    assert [take_in(depot, "trips", TRIP).new for _ in range(2)] == [1, 0]
    assert take_in(depot, "trips", TRIP.replace("10:30", "10:00")).changed == 1
    assert [row.unit for row in depot.rows(fuel_trips)] == ["a", "b"]


def test_bad_rows_are_named_and_stop_no_others(depot):
    rows = [
        "s1,2026-03-01,840",
        "x9,2026-03-01,5",
        "s1,soon,5",
        "s1,2026-03-01,-5",
        "s1,2026-03-02,",
        "s1,,5",
    ]
    done = take_in(depot, "slips", "\n".join(["unit,date,fuel (kg)", *rows]))
    assert [problem.split(":")[0] for problem in done.problems] == [
        f"slips.csv, line {n}" for n in range(3, 8)
    ]
    assert [row.volume_ml for row in depot.rows(fuel_slips)] == [1000_000]
    overlapping = take_in(depot, "trips", TRIP + "a,2026-03-02 12:00,2026-03-02 13:00,10,\n")
    assert "overlaps" in overlapping.problems[0]
    with pytest.raises(InputError, match="no column 'litres'"):
        take_in(depot, "slips", "unit,date\ns1,2026-03-01\n")


def test_times_are_read_on_the_clock_of_each_units_depot(depot):
    depots = [{"id": "v", "timezone": "Europe/Vilnius"}, {"id": "w", "timezone": "Europe/Warsaw"}]
    depot.configure(depots=depots, units=[{"id": each, "class": "cme3m", "depot": each} for each in "vw"])
    done = take_in(
        depot, "slips", "unit,time,litres\nv,2026-03-02 12:00,5\nw,2026-03-02 12:00,5\nx,2026-03-02,5"
    )
    assert (done.new, done.refused) == (2, 1)
    assert [row.start_ms for row in depot.rows(fuel_slips)] == [
        parse_iso(f"2026-03-02T{h}:00Z") for h in (10, 11)
    ]


def test_short_deliveries_and_unmatched_slips_are_listed(depot):
    for time in ("2026-02-01T00:00Z", "2026-03-20T00:00Z"):
        put_hour(depot, "s1", time, 1, closing_ml=1)
    for time, litres in (("02-28T23:55", 500), ("03-05T15:00", 800), ("03-09T15:00", 300)):
        put_event(depot, "s1", "refuel", f"2026-{time}Z", 10, litres)
    rows = ["s1,2026-02-28 23:30,505", "s1,2026-03-05,1000", "s1,2026-03-12,400", "s1,2026-03-25,400"]
    take_in(depot, "slips", "\n".join(["unit,date,litres", *rows]))
    assert [
        (each.status, each.missing_l, each.cost) for each in made(depot, slip_report, "2026-03").items
    ] == [
        ("short", 200, 400),
        ("no_refuel", 400, 800),
        ("no_slip", None, None),
        ("no_data", None, None),
        ("agrees", 5, None),
    ]
    assert made(depot, slip_report, "2026-02").items == []


def test_a_trip_takes_its_running_from_the_hours_at_its_ends(depot):
    for unit in "ab":
        half = {"moving_ms": HOUR_MS // 2, "distance_m": 25_000, "idle_ml": 5000}
        put_hour(depot, unit, "2026-03-02T10:00Z", 105, **half)
        put_hour(depot, unit, "2026-03-02T11:00Z", 200, moving_ms=HOUR_MS, distance_m=50_000)
        put_hour(depot, unit, "2026-03-02T12:00Z", 105, **half)
    take_in(depot, "trips", TRIP + "L1,2026-03-09 10:00,2026-03-09 12:00,2000,\n")
    trip, unmeasured = made(depot, trip_report, "2026-03").items
    assert (trip.burnt_l, trip.distance_km, trip.kg_per_10000_tkm, trip.over_pct) == (800, 100, 33.6, 68)
    assert (unmeasured.burnt_l, bool(unmeasured.blank)) == (None, True)
    total = made(depot, account_report, "2026-03").total
    assert (total.gross_tkm, total.kg_per_10000_tkm) == (200_000, 33.6)
    (finding,) = made(depot, waste_report, "2026-03").items
    assert (finding.name, finding.kind, finding.litres) == ("L1", "trips", 323.8)
    take_in(depot, "trips", TRIP.replace(",20\n", ",\n"))
    assert made(depot, trip_report, "2026-03").items[0].norm_source == "formula, 2TE10M"


def test_waste_is_ranked_by_money_and_allows_for_cold(depot):
    for unit, air in (("s0", 15), ("s1", -7.5), ("s2", -25)):
        put_event(depot, unit, "idle", "2026-03-02T10:00Z", 120, 24, ambient_c=air)
    put_event(depot, "s3", "idle", "2026-03-02T10:00Z", 15, 3)
    put_event(depot, "a", "stop", "2026-03-02T10:00Z", 5, 1, speed_kmh=60, restart_ml=31_000)
    put_event(depot, "b", "stop", "2026-03-02T10:00Z", 5, speed_kmh=60, mass_t=2036)
    found = made(depot, waste_report, "2026-03").items
    assert [(each.unit, each.kind, each.cost) for each in found] == [
        ("a", "stops", 62),
        ("b", "stops", pytest.approx(2 * 43.93 / 0.84 / 2, rel=0.1)),
        ("s0", "idling", 40),
        ("s1", "idling", 20),
    ]


def test_a_unit_is_thirsty_only_at_like_load(depot):
    def work(unit, band, kwh, l_per_kwh):
        sums = {f"band{band}_ms": 12 * HOUR_MS, f"band{band}_wh": 1000 * kwh}
        put_day(depot, unit, f"2026-03-0{band}", 0, **sums, **{f"band{band}_ml": 1000 * kwh * l_per_kwh})

    for unit, kwh, excess in (("s0", 1000, 1), ("s1", 1000, 1), ("s2", 9000, 1), ("s3", 1000, 1.2)):
        work(unit, 1, kwh, 0.5 * excess)
        work(unit, 4, 1000, 0.25 * excess)
    for units in ("", "s3"):
        assert [
            (each.unit, each.litres) for each in made(depot, waste_report, "2026-03", units=units).items
        ] == [("s3", 150)]
