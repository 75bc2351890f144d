"""Gaps, absent readings, slow signals, batching and snapshots."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.diagnostics.diagnoser import Diagnoser, alarm_key
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.model.errors import InputError
from locowatch.model.profiles import find_profile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import validate
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive

PROFILE = find_profile("tep70m")
WIDE_BOOK = load_rulebook([Path(__file__).parents[1] / "cases/diagnostics/every_feature.yaml"])
START = 1_767_225_600_000
ROWS = 400
# The healthy level first, then faulty and impossible ones.
LEVELS = {
    "engine_speed_rpm": [1500, 0, 600, 2200],
    "coolant_temp_c": [85, 100, 110, 400],
    "oil_pressure_kpa": [380, 60, 5000],
    "battery_voltage_v": [28, 24, 24, 24],
    "generator_current_a": [3600, 4500],
    "engine_hours_h": [1000, 1001, 1002],
    **{f"motor{n}_current_a": [600, 0, 400] for n in range(1, 7)},
    **{f"motor{n}_temp_c": [90, 150] for n in range(1, 7)},
    **{f"axle{n}_speed_kmh": [40, 55] for n in range(1, 7)},
}


def rough_trip(seed):
    """Raw readings with faults, slow signals, dropouts, frozen stretches, gaps and codes."""
    rng = np.random.default_rng(seed)
    time_ms = np.cumsum(rng.choice([100, 1000, 10_000, 200_000], ROWS, p=[0.05, 0.89, 0.055, 0.005]))
    columns = {}
    for name, levels in LEVELS.items():
        column = levels[0] + rng.uniform(0, 1, ROWS)
        for start in rng.integers(0, ROWS, 3):
            stretch = column[start : start + rng.integers(1, 120)]
            stretch[:] = rng.choice([*levels, np.nan]) + rng.integers(2) * rng.uniform(0, 1, len(stretch))
        column[rng.random(ROWS) < rng.choice([0, 0, 0, 0.1, 0.8])] = np.nan
        columns[name] = column
    columns["engine_hours_h"][rng.random(ROWS) < rng.choice([0, 0.99])] = np.nan
    codes = [ActiveCode("846"), ActiveCode("SPN 100 FMI 1", 1, "red"), ActiveCode("5")]
    reports = [
        CodeReport(
            int(at), str(rng.choice(["control", "j1939:0"])), tuple(c for c in codes if rng.random() < 0.4)
        )
        for at in np.sort(rng.choice(time_ms, 8))
    ]
    return Batch.from_columns(time_ms, columns, reports)


def as_sent(raw):
    """Validated piece by piece, and without the columns that the piece has no reading of."""
    batch = validate(raw, builtin_catalogue())
    columns = {name: column for name, column in batch.columns.items() if not np.isnan(column).all()}
    return Batch.from_columns(batch.time_ms, columns, batch.reports)


@given(st.integers(0, 2**32), st.dictionaries(st.integers(1, ROWS - 1), st.booleans(), max_size=30))
def test_any_batching_and_any_restarts_give_the_same_alarms_and_state(seed, cuts):
    trip = rough_trip(seed)
    whole = Diagnoser(WIDE_BOOK, PROFILE)
    expected = whole.feed(as_sent(trip))

    diagnoser, alarms = Diagnoser(WIDE_BOOK, PROFILE), {}
    for start, stop in pairwise([0, *sorted(cuts), ROWS]):
        if cuts.get(start):
            diagnoser = Diagnoser(WIDE_BOOK, PROFILE, diagnoser.dump())
        alarms |= {alarm_key(alarm): alarm for alarm in diagnoser.feed(as_sent(trip.rows(start, stop)))}
    assert repr(sorted(alarms.values(), key=alarm_key)) == repr(expected)
    assert diagnoser.dump() == whole.dump()
    assert diagnoser.active == [alarm for alarm in expected if alarm.end_ms is None]


@pytest.mark.parametrize(
    "figure",
    [
        "1 if lasted(speed_kmh > 5, 30) else 0",
        "1 if within(speed_kmh > 5, 30) else 0",
        "ago(speed_kmh > 5, 30)",
        "last(fuel_temp_c, speed_kmh > 5, 30)",
        "round(swing(fuel_temp_c, speed_kmh > 5))",
    ],
)
def test_the_short_cuts_for_steady_batches_change_nothing(own_book, figure):
    """A value per motor never takes them, so it is the reference."""
    per_motor = figure.replace("speed_kmh", "axle_speed_kmh")
    differs = f"first({figure}, -1) != first(highest({per_motor}), -1)"
    book = own_book(f"rules: {{own: {{code: X-1, title: Own, when: '{differs}'}}}}")
    random = np.random.default_rng(0)
    speed = np.repeat(random.choice([0, 9, 9, np.nan], 30), random.integers(1, 90, 30))
    time_ms = np.cumsum(random.choice([1000, 100_000], len(speed), p=[0.995, 0.005]))
    columns = {"speed_kmh": speed, "fuel_temp_c": random.normal(20, 3, len(speed))}
    columns |= {f"axle{n}_speed_kmh": speed for n in range(1, 7)}
    diagnoser = Diagnoser(book, PROFILE)
    pieces = Batch.from_columns(time_ms, columns).pieces(7)
    assert [alarm for piece in pieces for alarm in diagnoser.feed(piece) if alarm.name == "own"] == []


def test_row_by_row_with_a_restart_after_each():
    trip, state, alarms = rough_trip(1), None, {}
    for row in trip.pieces(1):
        diagnoser = Diagnoser(WIDE_BOOK, PROFILE, state)
        alarms |= {alarm_key(alarm): alarm for alarm in diagnoser.feed(as_sent(row))}
        state = diagnoser.dump()
    assert sorted(alarms.values(), key=alarm_key) == Diagnoser(WIDE_BOOK, PROFILE).feed(as_sent(trip))


def test_the_rough_trips_raise_and_end_rules_of_every_kind():
    trips = (Diagnoser(WIDE_BOOK, PROFILE).feed(as_sent(rough_trip(seed))) for seed in range(30))
    assert {alarm.name for alarms in trips for alarm in alarms if alarm.end_ms} >= {
        *(name for name, rule in WIDE_BOOK.rules.items() if rule.code.startswith("T-")),
        *("coolant_overheat", "oil_pressure_low", "motor_open_circuit", "motor_current_imbalance"),
        *("wheel_slip", "wheel_slide", "battery_not_charging", "sensor_implausible"),
    }


@pytest.mark.parametrize("seed", range(3))
def test_frozen_and_lost_sensors_are_found_alike_in_any_batching(book, seed):
    faults = [
        Fault("sensor_stuck", START + 900_000, START + 2_700_000, "oil_temp_c"),
        Fault("sensor_stuck", START + 1_000_000, START + 2_000_000, "oil_pressure_kpa"),
        Fault("sensor_missing", START + 600_000, START + 1_800_000, "rectifier_temp_c"),
    ]
    trip = Locomotive(PROFILE, seed=seed, start_ms=START, roster="busy", faults=faults).run(3600)
    whole = Diagnoser(book, PROFILE)
    expected = whole.feed(trip)
    assert {alarm.name for alarm in expected} == {"sensor_stuck", "sensor_missing"}

    state, alarms = None, {}
    for start, stop in pairwise([0, *np.unique(np.random.default_rng(seed).integers(1, 3600, 80)), 3600]):
        diagnoser = Diagnoser(book, PROFILE, state)
        alarms |= {alarm_key(alarm): alarm for alarm in diagnoser.feed(trip.rows(start, stop))}
        state = diagnoser.dump()
    assert sorted(alarms.values(), key=alarm_key) == expected
    assert state == whole.dump()
    assert len(state) < 4096


@pytest.mark.parametrize(
    ("read_s", "hours"), [(3000, 500), (4200, 500), (4310, 500), (4311, None), (400, None)]
)
@pytest.mark.parametrize("ends", [False, True])
def test_engine_hours_come_from_the_hour_before_or_the_five_minutes_after(book, read_s, hours, ends):
    time_s = np.arange(5000)
    hot_until_s = 4050 if ends else 4800
    columns = {
        "coolant_temp_c": np.where((time_s >= 4000) & (time_s < hot_until_s), 110, 80),
        "engine_hours_h": np.where(time_s == read_s, 500, np.nan),
    }
    state, seen = None, []
    for piece in Batch.from_columns(time_s * 1000, columns).pieces(100):
        diagnoser = Diagnoser(book, PROFILE, state)
        seen += diagnoser.feed(piece)
        state = diagnoser.dump()
    assert (seen[-1].raised_ms, seen[-1].end_ms, seen[-1].engine_hours) == (
        4_010_000,
        hot_until_s * 1000,
        hours,
    )


def test_late_engine_hours_repeat_the_alarm_once(book):
    diagnoser = Diagnoser(book, PROFILE)
    diagnoser.feed(hot(0, 20))
    assert diagnoser.feed(Batch.from_columns([30_000], {"engine_hours_h": 7})) == diagnoser.active
    assert diagnoser.feed(Batch.from_columns([40_000], {"engine_hours_h": 8})) == []
    assert [alarm.engine_hours for alarm in diagnoser.active] == [7]


def test_state_forgets_the_distant_past():
    trip, rng = as_sent(rough_trip(2)), np.random.default_rng(0)
    time_ms = trip.end_ms + 10_000 * np.arange(1, 9000)
    columns = {name: levels[0] + rng.uniform(0, 1, len(time_ms)) for name, levels in LEVELS.items()}
    all_clear = [CodeReport(int(time_ms[0]), source, ()) for source in ("control", "j1939:0")]
    healthy = as_sent(Batch.from_columns(time_ms, columns, all_clear))
    old, young = Diagnoser(WIDE_BOOK, PROFILE), Diagnoser(WIDE_BOOK, PROFILE)
    assert old.feed(trip)
    old.feed(healthy)
    young.feed(healthy.rows(6000, 9000))
    assert old.dump() == young.dump()


def hot(start_s, stop_s):
    return Batch.from_columns(np.arange(start_s, stop_s) * 1000, {"coolant_temp_c": 110})


def test_rows_already_seen_and_empty_batches_are_ignored(book):
    diagnoser = Diagnoser(book, PROFILE)
    assert diagnoser.feed(hot(0, 8)) == []
    state = diagnoser.dump()
    assert diagnoser.feed(hot(0, 8)) == diagnoser.feed(Batch.empty()) == []
    assert diagnoser.dump() == state
    assert [alarm.raised_ms for alarm in diagnoser.feed(hot(5, 20))] == [10_000]


def test_an_alarm_ends_when_its_rule_is_gone_and_outlives_other_changes(book, own_book):
    before = Diagnoser(book, PROFILE)
    before.feed(hot(0, 20))
    kept = Diagnoser(own_book("disable: [wheel_slip]"), PROFILE, before.dump())
    assert kept.feed(hot(20, 40)) == []
    assert kept.active == before.active

    without = own_book("disable: [coolant_overheat]")
    after = Diagnoser(without, PROFILE, Diagnoser(without, PROFILE, before.dump()).dump())
    assert [(alarm.start_ms, alarm.end_ms) for alarm in after.feed(hot(20, 40))] == [(0, 20_000)]
    assert after.active == []


@pytest.mark.parametrize(
    ("state", "message"),
    [(b"\xff\x00", "damaged"), (b"[]", "damaged"), (json.dumps({"version": 2}).encode(), "version 2")],
)
def test_an_unusable_snapshot_is_refused(book, state, message):
    with pytest.raises(InputError, match=message):
        Diagnoser(book, PROFILE, state)


def test_a_gap_neither_raises_nor_clears(diagnose):
    assert diagnose([0, 1, 2, 600, 601, 602], coolant_temp_c=110) == []
    (alarm,) = diagnose([*range(20), 9000, 9001], coolant_temp_c=110)
    assert alarm.end_ms is None


def test_an_absent_reading_neither_raises_nor_clears(diagnose):
    assert diagnose(600, coolant_temp_c=lambda t: np.where(t < 3, 110, np.nan)) == []
    (alarm,) = diagnose(600, coolant_temp_c=lambda t: np.select([t < 20, t < 22], [110, 80], np.nan))
    assert alarm.end_ms is None


def test_a_stale_engine_speed_does_not_make_a_stop_look_like_low_oil_pressure(diagnose):
    assert not diagnose(
        300,
        engine_speed_rpm=lambda t: np.where(t < 60, 600, np.nan),
        oil_pressure_kpa=lambda t: np.where(t < 60, 250, 0),
    )


def test_slow_signals_that_never_share_a_row_are_judged_together(diagnose):
    (alarm,) = diagnose(
        engine_speed_rpm=lambda t: np.where(t % 30 == 0, 1800, np.nan),
        oil_pressure_kpa=lambda t: np.where(t % 30 == 15, 90, np.nan),
    )
    assert (alarm.name, alarm.start_ms, alarm.raised_ms) == ("oil_pressure_low", 15_000, 45_000)


def test_a_stuck_sensor_suppresses_the_rules_that_name_it(diagnose):
    alarms = diagnose(
        book=WIDE_BOOK,
        engine_speed_rpm=lambda t: np.where(t < 60, 600 + 200 * (t % 2), 1600 + 200 * (t % 2)),
        oil_pressure_kpa=150,
    )
    assert [(alarm.name, alarm.evidence) for alarm in alarms] == [("stuck", "Oil pressure stays at 150 kPa")]


def test_a_rate_is_per_minute(diagnose):
    (alarm,) = diagnose(book=WIDE_BOOK, coolant_temp_c=lambda t: 20 + t / 10)
    assert alarm.evidence == "Coolant warms by 6.000000 K a minute"


def test_a_control_code_suppresses_its_consequence_while_it_stands(diagnose):
    reports = [CodeReport(0, "control", (ActiveCode("846"),)), CodeReport(60_000, "control", ())]
    alarms = diagnose(book=WIDE_BOOK, reports=reports, motor_temp_c=[160, 90, 90])
    assert [(alarm.code, alarm.start_ms) for alarm in alarms] == [("846", 0), ("T-4", 60_000)]
