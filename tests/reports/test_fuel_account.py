from decimal import Decimal
from functools import partial

import pytest

from benchmarks.fuel_tanks import crude_series
from locowatch.model.errors import InputError
from locowatch.model.times import DAY_MS, HOUR_MS, parse_iso
from locowatch.reports.fuel.account import account_report
from locowatch.reports.fuel.comparison import compare
from locowatch.reports.fuel.scope import choose
from tests.support.depot import LocalDepot
from tests.support.fuel import made, put_day

NOW = parse_iso("2026-05-10T00:00:00Z")
ADDED = (
    *("refuelled_l", "burnt_l", "ungauged_l", "drained_l", "unexplained_l", "traction_l", "idle_l"),
    *("burnt_kg", "co2_kg", "cost", "distance_km"),
)
UNITS = [
    {"id": "a", "class": "2m62m", "group": "L1"},
    {"id": "b", "class": "2m62m", "group": "L1"},
    {"id": "s", "class": "cme3m"},
]


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path, NOW, units=UNITS) as depot:
        yield depot


def exact(row, name):
    return Decimal(str(getattr(row, name) or 0))


def assert_adds_up(report):
    for name in ADDED:
        assert sum(exact(row, name) for row in report.rows) == exact(report.total, name), name
    for row in (*report.rows, report.total):
        of = partial(exact, row)
        left = of("opening_l") + of("refuelled_l") - of("burnt_l") + of("ungauged_l") - of("drained_l")
        assert left - of("closing_l") == of("unexplained_l")


def test_days_add_up_to_their_month_across_summer_time_however_the_data_came(tmp_path):
    series = crude_series(3, 5, 6000, step_s=120)
    batch = series.samples.shifted(parse_iso("2026-03-26T12:00:00Z") - series.samples.start_ms)
    pieces = list(batch.pieces(batch.time_ms.size // 4 + 1))
    config = {
        "timezone": "Europe/Vilnius",
        "fuel": {"price_per_l": {"2026-01-01": 1.237, "2026-03-29": 1.31}},
    }
    reports = []
    for name, arrival in (("whole", [batch]), ("late", [pieces[index] for index in (1, 3, 0, 2)])):
        with LocalDepot(tmp_path / name, NOW, **config) as depot:
            for piece in arrival:
                depot.add(piece)
                depot.settle()
            reports += [
                made(depot, account_report, "2026-03", "unit", per) for per in ("day", "week", "period")
            ]
    for report in reports:
        assert_adds_up(report)
        assert report.total == reports[0].total
    assert reports[0].rows == reports[3].rows
    assert reports[0].total.burnt_l == pytest.approx(series.burnt_l, rel=0.005)


def test_a_day_of_23_hours_is_fully_covered_by_23(tmp_path):
    with LocalDepot(tmp_path, NOW, timezone="Europe/Vilnius") as depot:
        put_day(depot, "u1", "2026-03-29", 100, counter_ms=23 * HOUR_MS)
        assert made(depot, account_report, "2026-03-29").total.coverage_pct == 100


def test_a_jump_of_stock_between_days_is_unexplained_and_ungauged_burn_is_not(depot):
    put_day(depot, "a", "2026-02-27", 100, opening_ml=1000_000, closing_ml=900_000)
    put_day(depot, "a", "2026-03-02", 100, opening_ml=850_000, closing_ml=750_000)
    put_day(depot, "b", "2026-03-02", 70)
    put_day(depot, "b", "2026-03-03", 50, opening_ml=500_000, closing_ml=480_000)
    put_day(depot, "s", "2026-03-03", 10)
    for by in ("unit", "class", "depot", "fleet"):
        for per in ("period", "day", "week"):
            assert_adds_up(report := made(depot, account_report, "2026-03", by, per))
            total = report.total
            assert (total.opening_l, total.unexplained_l, total.ungauged_l) == (1400, 50, 110)


def test_what_cannot_be_had_is_blank_with_a_reason(depot):
    put_day(depot, "s", "2026-03-03", 240)
    silent, _, shunter = rows = made(depot, account_report, "2026-03").rows
    assert (silent.burnt_l, silent.method, silent.coverage_pct) == (None, "none", 0)
    assert (shunter.l_per_h, shunter.l_per_km, shunter.cost, shunter.refuelled_l) == (10, None, None, None)
    for row in rows:
        assert {name for name in row.__slots__ if getattr(row, name) is None} == set(row.blank)


def test_a_ratio_takes_only_the_time_in_which_both_parts_were_measured(depot):
    moving = {"moving_ms": DAY_MS}
    put_day(depot, "s", "2026-03-01", 240, distance_m=100_000, **moving)
    put_day(depot, "s", "2026-03-02", 0, distance_m=900_000, counter_ms=0, **moving)
    put_day(depot, "s", "2026-03-03", 240, **moving)
    put_day(depot, "s", "2026-03-04", 740, distance_m=100_000, gap_ml=500_000, unsplit_ml=500_000, **moving)
    total = made(depot, account_report, "2026-03").total
    assert (total.l_per_h, total.l_per_km, total.distance_km, total.burnt_l) == (10, 2.4, 1100, 1220)


def test_two_sections_count_their_train_and_distance_once(depot):
    run = {"distance_m": 200_001, "gross_tkm": 600_000, "hauled_g": 840_000}
    put_day(depot, "a", "2026-03-01", 1000, **run)
    put_day(depot, "b", "2026-03-01", 1000, **run)
    put_day(depot, "a", "2026-03-02", 1000, **run)
    assert_adds_up(report := made(depot, account_report, "2026-03"))
    total = report.total
    assert (total.distance_km, total.gross_tkm, total.l_per_km, total.kg_per_10000_tkm) == (
        400.002,
        1.2e6,
        10,
        28,
    )


def test_a_section_alone_has_its_share_and_ratios_do_not_depend_on_the_parts(depot):
    for day in "123":
        put_day(depot, "a", f"2026-03-0{day}", 1000, distance_m=1001)
        put_day(depot, "b", f"2026-03-0{day}", 1000, distance_m=1001)
    daily, whole = (made(depot, account_report, "2026-03", "unit", per) for per in ("day", "period"))
    assert daily.total == whole.total
    assert whole.total.l_per_km == round(6000 / 3.003, 3)
    assert made(depot, account_report, "2026-03", units="b").rows == [whole.rows[1]]


def test_ten_years_are_read_in_pieces_and_cost_exactly_at_the_highest_price(depot):
    depot.configure(units=[*UNITS, {"id": "t", "class": "cme3m"}], fuel={"price_per_l": 99_999.99})
    for unit in "abst":
        put_day(depot, unit, "2026-03-01", 100_000, opening_ml=200_000_000, closing_ml=100_000_000)
    assert_adds_up(report := made(depot, account_report, "2017..2026"))
    assert {(row.cost, row.opening_l, row.closing_l) for row in report.rows} == {(9_999_999_000, 2e5, 1e5)}


def test_cost_follows_the_price_of_each_day(depot):
    depot.configure(units=UNITS, fuel={"price_per_l": {"2026-03-02": 1.5, "2026-03-03": 2}})
    for day in "123":
        put_day(depot, "s", f"2026-03-0{day}", 100)
    report = made(depot, account_report, "2026-03-01..2026-03-03", "fleet", "day")
    assert [row.cost for row in (*report.rows, report.total)] == [None, 150, 200, None]
    assert report.rows[0].co2_kg == pytest.approx(84 * 3.1863, abs=0.001)


def test_a_fleet_without_units_has_an_empty_report(tmp_path):
    with LocalDepot(tmp_path, NOW, units=[]) as depot:
        report = made(depot, account_report, "")
    assert (report.rows, report.total.burnt_l) == ([], None)


def test_before_and_after(depot):
    for day, swing in zip(range(10, 16), (1.1, 0.9, 1.05, 0.95, 1, 1), strict=True):
        put_day(depot, "s", f"2026-02-{day}", 24 * 10.37 * swing)
        put_day(depot, "s", f"2026-03-{day}", 24 * 5.59 * swing)
    before, after, empty = (
        choose(depot.site, NOW, month, "s") for month in ("2026-02", "2026-03", "2026-04")
    )
    with depot.ledger.read() as tx:
        measured, stated = compare(tx, before, after), compare(tx, 10.37, after)
        assert round(measured.saving_pct) == round(stated.saving_pct) == 46
        assert measured.low_pct < stated.low_pct < 46 < stated.high_pct < measured.high_pct
        assert measured.saved_l == pytest.approx(6 * 24 * (10.37 - 5.59), abs=0.1)
        assert compare(tx, 5.6, after).verdict.startswith("No difference is proven")
        assert compare(tx, before, empty).saving_pct is None
        for bad in (after, 0.0, float("nan")):
            with pytest.raises(InputError):
                compare(tx, bad, after)
