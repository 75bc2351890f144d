import numpy as np
import pytest
from sqlalchemy import insert

from locowatch.jobs.maintenance import Reminders
from locowatch.maintenance.reliability import Fault, UnitRecord, reliability_of
from locowatch.maintenance.usage import Slots, Usage
from locowatch.model.batch import Batch
from locowatch.model.errors import ConfigError
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.store.maintenance_work import withdraw_work
from locowatch.store.queries.maintenance_reliability import reliability_by_class
from locowatch.store.tables.notifications import notices
from locowatch.store.tables.trends import trend_outlooks
from tests.support.alarms import live
from tests.support.depot import LocalDepot
from tests.support.maintenance import day, did, due, run_days

PLAN = {
    "oil": {"engine_hours": 400, "km": 50_000, "fuel_l": 90_000, "days": 180},
    "service": {"engine_hours": 3000, "includes": ["oil"]},
    "overhaul": {"days": 3000, "includes": ["service"]},
}


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path, now_ms=day(30), maintenance={"plans": {"tep70m": PLAN}}) as made:
        yield made


def oil(depot):
    return next(each for each in due(depot) if each.id == "oil").standing


def hours(depot):
    return pytest.approx(oil(depot).counters[0].used, abs=0.01)


def test_without_work_nothing_is_invented_unless_a_start_is_stated(depot):
    run_days(depot, range(30))
    assert {(each.state, each.due_ms) for each in due(depot)} == {("unknown", None)}
    depot.configure(maintenance={"plans": {"tep70m": PLAN}, "count_from": "2026-03-12"})
    assert (hours(depot), oil(depot).start.work_id) == (200, None)


def test_counts_from_the_hour_of_the_work_and_forecasts_the_first_interval(depot):
    run_days(depot, range(30))
    did(depot, "oil", 10.25)
    standing = oil(depot)
    assert [each.used for each in standing.counters] == pytest.approx([194, 9700, 19_400, 19.75])
    assert (standing.state, standing.first.measure, standing.due_ms) == ("ok", "engine_hours", day(50.6))


def test_overdue_since_the_day_on_which_the_interval_ran_out(depot):
    run_days(depot, range(30), hours=20)
    did(depot, "oil", 0)
    assert (oil(depot).state, oil(depot).due_ms) == ("overdue", day(20))


def test_heavier_work_resets_lighter_and_withdrawing_undoes_it(depot):
    run_days(depot, range(30))
    entry = did(depot, "overhaul", 25)
    did(depot, "oil", 5)
    assert hours(depot) == 50
    with depot.ledger.write() as tx:
        withdraw_work(tx, entry, "wrong unit", "a test", depot.now_ms)
    assert hours(depot) == 250


def test_late_data_changes_the_counters(depot):
    run_days(depot, [*range(10), *range(20, 30)])
    did(depot, "oil", 0)
    assert hours(depot) == 200
    run_days(depot, range(10, 20))
    assert hours(depot) == 300


@pytest.mark.parametrize(
    ("after_gap", "expected"),
    [(5170, 270), (40, 240), (0, 200), (3000, 200), (9000, 200)],
    ids=["same meter", "new meter that ran", "reset", "used meter, lower", "used meter, higher"],
)
def test_hours_while_the_agent_was_off(depot, after_gap, expected):
    run_days(depot, range(10), meter=5000)
    run_days(depot, range(20, 30), meter=after_gap)
    did(depot, "oil", 0)
    assert hours(depot) == expected


def test_a_meter_a_little_higher_invents_nothing_while_the_agent_watched(depot):
    run_days(depot, range(10), meter=5000)
    run_days(depot, range(10, 30), meter=5108)
    did(depot, "oil", 0)
    assert hours(depot) == 300


def test_hours_of_a_gap_stay_before_work_done_after_it(depot):
    run_days(depot, range(10), meter=5000)
    run_days(depot, range(20, 30), meter=5170)
    did(depot, "oil", 20.25)
    assert hours(depot) == 94


@pytest.mark.parametrize("reading", [np.floor, lambda true: 0 * true + 100], ids=["coarse", "stuck"])
def test_a_poor_meter_neither_adds_nor_takes(reading):
    starts, run_h, none = np.arange(200.0) * DAY_MS, np.full(200, 0.7), np.zeros(200)
    meter = reading(100 + np.cumsum(run_h)) * HOUR_MS
    usage = Usage(Slots(starts, starts + DAY_MS, run_h * HOUR_MS, run_h * HOUR_MS, none, none, meter))
    assert usage.since("engine_hours", 0) == pytest.approx(140, abs=1)
    assert not usage.meter_changes


@pytest.mark.parametrize(
    ("noted", "expected", "at_least"), [(None, 300, True), (4950, 350, False), (10, 300, True)]
)
def test_work_from_before_the_data(depot, noted, expected, at_least):
    run_days(depot, range(30), meter=5000)
    did(depot, "oil", -20, hour_meter_h=noted)
    assert (hours(depot), oil(depot).counters[0].at_least) == (expected, at_least)


def test_with_no_data_only_the_calendar_counts(depot):
    did(depot, "service", 0)
    assert [(each.id, each.due_ms) for each in due(depot) if each.state != "unknown"] == [("oil", day(180))]


def test_from_samples_in_a_zone_with_half_hours(tmp_path):
    with LocalDepot(tmp_path, now_ms=day(4), timezone="Asia/Kolkata") as depot:
        for first, meter in ((day(1), 700), (day(3), 722)):
            minutes = np.arange(121)
            columns = {"engine_speed_rpm": 0 * minutes + 900, "engine_hours_h": meter + minutes / 60}
            depot.add(Batch.from_columns(first + minutes * 60_000, columns))
        depot.settle()
        did(depot, "oil", 1 - 1 / 48)
        assert oil(depot).counters[0].used == pytest.approx(24, abs=0.1)


def test_early_warnings_of_registered_units_join_by_date(depot):
    run_days(depot, range(30))
    did(depot, "oil", 0)
    row = {"indicator": "coolant", "as_of_ms": day(30), "status": "warning", "days_to_limit": 4}
    row |= {"days_used": 9, "evidence": "Hotter", "version": 1, "signature": []}
    with depot.ledger.write() as tx:
        tx.execute(insert(trend_outlooks), [row | {"unit": "u1"}, row | {"unit": "gone"}])
    assert [(each.name, each.due_ms) for each in due(depot) if each.state == "soon"] == [
        ("Coolant temperature", day(34)),
        ("oil", day(40)),
    ]


def test_one_reminder_for_each_stage_of_each_round(depot):
    run_days(depot, range(80))
    did(depot, "oil", 0)
    for number in range(20, 80):
        depot.now_ms = day(number)
        if number == 45:
            did(depot, "oil", 45)
        Reminders(depot.job_context)()
    told = sorted((row.time_ms, row.title) for row in depot.rows(notices) if row.kind == "maintenance")
    soon, overdue = "u1: oil is due soon", "u1: oil is overdue"
    assert told == [(day(26), soon), (day(40), overdue), (day(71), soon)]


def test_reliability_counts_repeats_and_overlaps_once():
    spells = [("old", -5, 2), ("a", 10, 12), ("a", 14, 16), ("b", 15, 20), ("c", 95, None)]
    faults = [Fault(name, start * HOUR_MS, end and end * HOUR_MS) for name, start, end in spells]
    record = UnitRecord(0, 50, faults, [(18 * HOUR_MS, 25 * HOUR_MS)])
    found = reliability_of("x", "X", [record], 100 * HOUR_MS)
    assert (found.failures, found.failures_per_1000_h, found.mean_time_to_repair_h) == (2, 40, 10)
    assert (found.down_hours, found.availability_pct) == (20, 80)


def test_reliability_from_the_ledger(depot):
    live(depot, 0, 3000, (600, 2400), step_s=10)
    depot.now_ms = day(1)
    did(depot, "oil", 0.5, down_h=5.5)
    with depot.ledger.read() as tx:
        [found] = reliability_by_class(tx, list(depot.site.fleet.units.values()), 90, depot.now_ms)
    assert (found.failures, found.failures_per_1000_h) == (1, None)
    assert (found.mean_time_to_repair_h, found.availability_pct) == pytest.approx((0.5, 75), abs=0.1)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"plans": {"tep70": {}}}, "did you mean 'tep70m'"),
        ({"plans": {"tep70m": {"a": {"name": "A"}}}}, "at least one interval"),
        ({"plans": {"tep70m": {"a": {"km": 5, "includes": ["b"]}}}}, "unknown task 'b'"),
        ({"plans": {"tep70m": {"a": {"km": 5, "includes": ["a"]}}}}, "includes itself"),
    ],
)
def test_a_bad_plan_is_refused(depot, section, words):
    with pytest.raises(ConfigError, match=words):
        depot.configure(maintenance=section)
