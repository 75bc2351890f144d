"""Refuels, drains and burn by level on small made-up series, one trap at a time."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.fuel_tanks import START_MS
from locowatch.fuel.meter import Meter, MeterSetup
from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from tests.support.meter import GENERIC, SHUNTER, STEPS, about, litres, moves, noise, ramp, run, seconds


@STEPS
@pytest.mark.parametrize("setup", [SHUNTER, GENERIC])
def test_slosh_is_not_burn_and_a_refuel_does_not_hide_it(step, setup):
    t = seconds(8, step)
    moving = (t % 14_400 > 1800) & (t % 14_400 < 12_600)
    burnt = np.cumsum(np.where(moving, 200, 12)) * step / 3600
    level = 2500 - burnt + 2000 * ramp(t, 13_800, 14_700) + moving * noise(t, 1000) + noise(t, 5, 1)
    summary = run(t, setup, fuel_level_l=level, speed_kmh=50 * moving)
    assert moves(summary) == [about("refuel", 2000)]
    assert (summary.method, litres(summary)) == ("level", pytest.approx(burnt[-1], rel=0.02))


@STEPS
@pytest.mark.parametrize("start", [600, 2400])
@pytest.mark.parametrize(("kind", "change"), [("refuel", 1500), ("drain", -130)])
def test_an_event_near_either_end_of_an_hour(step, start, kind, change):
    t = seconds(1, step)
    level = 3000 + change * ramp(t, start, start + 600) + noise(t, 8)
    assert moves(run(t, fuel_level_l=level, speed_kmh=0)) == [about(kind, abs(change))]


@STEPS
def test_a_slow_drain_is_one_event_and_alarms_before_it_ends(step):
    t = seconds(12, step)
    level = np.round((3000 - 300 * ramp(t, 7200, 28_800) + noise(t, 5)) / 20) * 20
    columns = {"fuel_level_l": level, "speed_kmh": 0, "engine_speed_rpm": 0}
    assert moves(run(t, **columns)) == [about("drain", 300, 45)]
    meter = Meter(SHUNTER)
    meter.feed(Batch.from_columns(START_MS + 1000 * t, columns))
    (alarm,) = meter.alarms
    assert alarm.code == "LW-701" and alarm.raised_ms < START_MS + 28_800_000


@STEPS
@pytest.mark.parametrize(("change", "found"), [(0, []), (1500, ["refuel"]), (-130, ["drain"])])
@pytest.mark.parametrize("logged", [True, False])
def test_a_dead_gauge_and_its_climb_hide_nothing_and_show_nothing(step, change, found, logged):
    t = seconds(8, step)
    power = np.where(t < 3600, 1, 1 - np.exp(-np.maximum(t - 25_180, 0) / 20))
    level = (3000 + change * (t > 10_000) + noise(t, 5)) * power
    summary = run(t, keep=logged | (power > 0), fuel_level_l=level, speed_kmh=0, engine_speed_rpm=0)
    assert moves(summary) == [about(kind, abs(change)) for kind in found]
    assert abs(litres(summary)) < 15


@STEPS
@pytest.mark.parametrize("meter", [{}, {"fuel_rate_lph": 0}])
def test_slopes_swell_spikes_and_coarse_steps_are_no_events(step, meter):
    t = seconds(24, step)
    moving = t % 7200 > 6000
    level = 4000 * (1 + 0.007 * np.sin(t / 13_750)) + np.where(t // 7200 % 2, 150, -150) + noise(t, 15)
    level[t % 9000 == 3000] = 500
    for gauge_step in (1, 125):
        coarse = np.round(level / gauge_step) * gauge_step
        assert moves(run(t, fuel_level_l=coarse, speed_kmh=20 * moving, **meter)) == []


def test_a_journey_in_a_gap_is_burn_and_no_drain():
    t = seconds(6)
    burnt = 600 * ramp(t, 7200, 14_400)
    keep = (t < 3600) | (t > 18_000)
    for witness in ({"fuel_total_l": 5e4 + burnt}, {"latitude_deg": 54 + burnt / 1000, "longitude_deg": 25}):
        summary = run(t, keep=keep, fuel_level_l=3000 - burnt, speed_kmh=0, engine_speed_rpm=0, **witness)
        assert (moves(summary), litres(summary)) == ([], pytest.approx(600, abs=1))


def test_a_drain_in_motion_shows_against_the_counter():
    t = seconds(10)
    moving = t % 1800 > 600
    level = 4000 - t / 36 - 150 * ramp(t, 18_900, 19_500) + moving * noise(t, 500) + noise(t, 5, 1)
    summary = run(t, fuel_level_l=level, fuel_total_l=5e4 + t / 36, speed_kmh=40 * moving)
    assert moves(summary) == [about("drain", 150)]
    assert abs(litres(summary, "unexplained")) < 40


@pytest.mark.parametrize("seed", [1, 4])
def test_a_large_drain_in_motion_shows_at_the_next_stop_with_few_places_before_it(seed):
    drain = Fault("fuel_drain", START_MS + 3_600_000, size=600)
    profile = find_profile("tep70m")
    meter = Meter(MeterSetup(profile))
    meter.feed(Locomotive(profile, seed=seed, start_ms=START_MS, roster="busy", faults=[drain]).run(3 * 3600))
    assert [each.volume_ml / 1000 for each in meter.events if each.kind == "drain"] == [
        pytest.approx(600, abs=60)
    ]


@STEPS
def test_a_gauge_that_starts_near_zero_in_a_tank_of_unknown_size_is_no_refuel(step):
    t = seconds(1, step)
    summary = run(t, GENERIC, fuel_level_l=4 + 380 * (1 - np.exp(-t / 8)), speed_kmh=0)
    assert (moves(summary), summary.opening_ml / 1000) == ([], pytest.approx(384, abs=5))


@STEPS
def test_without_a_speed_the_slosh_itself_shows_motion(step):
    t = seconds(9, step)
    moving = (t % 16_200 > 3600) & (t % 16_200 < 12_600)
    burnt = np.cumsum(np.where(moving, 150, 10)) * step / 3600
    level = 2500 - burnt + 2000 * ramp(t, 16_000, 17_000) + moving * 700 * np.sin(t / 35) + noise(t, 5)
    summary = run(t, fuel_level_l=level)
    assert (moves(summary), litres(summary)) == (
        [about("refuel", 2000, 60)],
        pytest.approx(burnt[-1], rel=0.08),
    )


@pytest.mark.parametrize("lph", [60, 400])
def test_a_units_own_burn_sizes_a_refuel_with_no_level_before_it(lph):
    t = seconds(30, 300)
    moving = t % 7200 > 1800
    burnt = np.cumsum(np.where(moving, lph, 10)) / 12
    fills = np.floor(burnt[t % 7200 == 0] / 1200)
    filled = 1200 * fills[t // 7200]
    level = 3000 - burnt + filled + moving * noise(t, 1000) + noise(t, 3, 1)
    # The row that ends each run already shows the fuller tank.
    kind, volume = moves(run(t, fuel_level_l=level, speed_kmh=50 * moving))[-1]
    # The class would burn 94 l on that run, and most of its error must be gone.
    assert (kind, volume) == about("refuel", 1200, max(36, (1.5 * lph - 94) / 3))


@pytest.mark.parametrize(
    ("start", "leaves", "found"),
    [(3600, 36_000, []), (18_000, 25_200, []), (18_000, 36_000, ["drain"])],
    ids=["after arrival", "before departure", "in between"],
)
def test_train_heating_is_told_from_a_slow_drain_by_its_time(start, leaves, found):
    t = seconds(11, 60)
    moving = (t < 3600) | (t > leaves)
    level = 4000 - 200 * ramp(t, start, start + 7200) + moving * noise(t, 300) + noise(t, 3, 1)
    summary = run(t, MeterSetup(find_profile("tep70m")), fuel_level_l=level, speed_kmh=50 * moving)
    assert [kind for kind, _ in moves(summary)] == found


@STEPS
@pytest.mark.parametrize("signals", [("speed_kmh",), ()])
def test_a_drain_under_a_dead_gauge_needs_no_engine_signal(step, signals):
    t = seconds(10, step)
    moving, dead = t < 7200, (t > 10_000) & (t < 32_000)
    level = (3000 - 150 * (t > 20_000) + moving * noise(t, 1000) + noise(t, 3, 1)) * ~dead
    summary = run(t, fuel_level_l=level, **dict.fromkeys(signals, 50 * moving))
    assert moves(summary) == [about("drain", 150)]


def test_one_sloshed_reading_after_an_unseen_move_is_no_event():
    t = seconds(3, 300)
    level = 4200 - 280 * (t == 3900) + noise(t, 3)
    assert moves(run(t, fuel_level_l=level, speed_kmh=10 * (t == 3300))) == []


def test_without_a_speed_a_tank_that_never_sloshes_shows_burn_and_no_drain():
    t = seconds(6, 60)
    summary = run(t, fuel_level_l=4000 - 600 * ramp(t, 7200, 14_400) + noise(t, 3))
    assert (moves(summary), litres(summary)) == ([], pytest.approx(600, abs=10))


def test_a_refuel_that_began_before_the_first_row_at_rest_is_sized_by_the_stops_before():
    t = seconds(8, 300)
    moving = (t % 3600 > 1200) & ~((t > 21_000) & (t < 25_000))
    level = 2000 + 2000 * ramp(t, 21_180, 22_000) + moving * noise(t, 1000) + noise(t, 3, 1)
    summary = run(t, fuel_level_l=level, fuel_rate_lph=0, speed_kmh=50 * moving)
    assert moves(summary) == [about("refuel", 2000)]


def test_a_refuel_that_begins_on_arrival_is_seen_although_each_reading_adds_little():
    t = seconds(3)
    moving = (t > 1800) & (t < 3600)
    level = 2000 + 1500 * ramp(t, 3660, 4860) + moving * noise(t, 300) + noise(t, 2, 1)
    assert moves(run(t, fuel_level_l=level, fuel_rate_lph=0, speed_kmh=50 * moving)) == [
        about("refuel", 1500, 45)
    ]


@pytest.mark.parametrize(("readings", "found"), [([3200], []), ([3200, 3110], [about("drain", 200)])])
def test_a_drain_on_arrival_takes_two_readings_as_one_may_be_slosh(readings, found):
    level = np.array([3200] * 6 + [2500, 3900, 2700] + readings + [3000] * 12, float)
    t = 300 * np.arange(len(level))
    speed = 40 * ((t >= 1800) & (t < 2700))
    assert moves(run(t, fuel_level_l=level, fuel_rate_lph=0, speed_kmh=speed)) == found


@pytest.mark.parametrize("step", [10, 60])
def test_a_damped_gauge_that_creeps_back_after_braking_is_no_event(step):
    t = seconds(6, step)
    moving = t % 3600 < 1800
    lean = np.where(t // 3600 % 2, 300, -300) * moving
    share = 1 - np.exp(-step / 90)
    level = 3000 + lfilter([share], [1, share - 1], lean)
    assert moves(run(t, fuel_level_l=level, fuel_rate_lph=0, speed_kmh=50 * moving)) == []


def test_a_level_that_comes_back_after_work_on_the_spot_is_no_drain():
    level = np.array([3000] * 9 + [3070, 2980, 3100, 3102] + [3001] * 9, float)
    assert moves(run(300 * np.arange(len(level)), fuel_level_l=level, speed_kmh=0)) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_coarse_gauge_that_flips_between_steps_shows_its_drain_once(seed):
    t = seconds(8, 300)
    level = np.round((3020 - 150 * ramp(t, 7200, 14_400) + noise(t, 25, seed)) / 50) * 50
    columns = {"fuel_level_l": level, "speed_kmh": 0, "engine_speed_rpm": 0}
    meter = Meter(SHUNTER)
    meter.feed(Batch.from_columns(START_MS + 1000 * t, columns))
    assert ([event.kind for event in meter.events], len(meter.alarms)) == (["drain"], 1)


def test_the_slosh_of_a_shunters_unseen_moves_is_neither_burnt_nor_unexplained():
    t = seconds(12, 300)
    level = 3000 - t / 360 + np.select([t % 7200 == 3600, t % 7200 == 3900], [-330, -560])
    summary = run(t, fuel_level_l=level, speed_kmh=10 * (t % 7200 == 3000))
    assert (moves(summary), litres(summary)) == ([], pytest.approx(120, abs=3))


@pytest.mark.parametrize("lph", [0, 20])
def test_a_small_tanks_level_alone_opens_at_its_first_reading(lph):
    t = seconds(4, 300)
    summary = run(t, MeterSetup(GENERIC.profile.adjusted({}, 200)), fuel_level_l=150 - lph * t / 3600)
    assert (moves(summary), litres(summary)) == ([], pytest.approx(4 * lph, rel=0.1, abs=1))


def test_without_a_speed_slight_slosh_does_not_make_calm_running_a_drain():
    t = seconds(8, 300)
    rough = t < 10_800
    level = 4000 - 600 * ramp(t, 14_400, 21_600) + rough * noise(t, 120) + noise(t, 3, 1)
    assert moves(run(t, fuel_level_l=level)) == []


def test_the_crest_of_a_dying_wave_is_no_level_to_drain_from():
    t = seconds(3)
    moving, since = t % 3600 < 1800, t % 3600 - 1800
    wave = np.where(t > 7200, 170, 0) * (1 - ramp(since, 80, 150)) * ~moving
    level = 3000 + wave + moving * noise(t, 500) + noise(t, 4, 1)
    assert moves(run(t, fuel_level_l=level, fuel_rate_lph=0, speed_kmh=50 * moving)) == []


def test_the_jolt_of_moving_off_adds_nothing_to_a_refuel():
    t = seconds(2)
    level = 2000 + 1500 * ramp(t, 600, 900) + 200 * (t == 1200) + (t > 1200) * noise(t, 500)
    assert moves(run(t, fuel_level_l=level, fuel_rate_lph=0, speed_kmh=50 * (t > 1200))) == [
        about("refuel", 1500, 1)
    ]


def test_a_damped_gauge_that_creeps_after_braking_adds_little_to_a_refuel():
    t = seconds(2)
    moving = t < 3600
    leaning = (t > 3510) & moving
    true = 1500 + 1000 * ramp(t, 3960, 4400) - 250 * leaning
    level = lfilter([0.1], [1, -0.9], true - 1500) + 1500
    columns = {"speed_kmh": 50 * moving, "fuel_rate_lph": 0}
    sizes = [moves(run(t, fuel_level_l=level + noise(t, 25, seed), **columns))[0][1] for seed in range(8)]
    assert np.mean(sizes) == pytest.approx(1000, abs=20)
