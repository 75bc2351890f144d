"""The meter's totals and state, on small made-up series."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.fuel_tanks import START_MS, crude_series
from locowatch.fuel.meter import Meter, MeterSetup
from locowatch.fuel.meter.summary import summarise
from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.model.tank_config import TankConfig
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.simulator.locomotive import Locomotive
from tests.support.meter import GENERIC, SHUNTER, about, litres, moves, noise, ramp, run, seconds


@cache
def two_days():
    return crude_series(7, 2, 5000, step_s=20).samples


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 1500), max_size=25),
    st.sets(st.sampled_from(["fuel_total_l", "fuel_rate_lph", "engine_speed_rpm", "speed_kmh"])),
    st.sampled_from([SHUNTER, GENERIC]),
    st.sampled_from([1, 6]),
    st.integers(0, 99),
)
def test_results_do_not_depend_on_batches_or_restarts(sizes, without, setup, hurry, seed):
    random, source = np.random.default_rng(seed), two_days()
    values = np.where(random.random(source.values.shape) < 0.1, np.nan, source.values)
    for name, row in zip(source.names, values, strict=True):
        start = 0 if name in without else random.integers(len(row))
        row[start : None if name in without else start + 200] = np.nan
    batch = Batch(START_MS + (source.time_ms - START_MS) // hurry, source.names, values)
    whole = Meter(setup)
    whole.feed(batch)

    state, hours, events, alarms, start = None, {}, [], [], 0
    for size in [*sizes, len(batch)]:
        meter = Meter(setup, state)
        meter.feed(batch.rows(start, start + size))
        hours |= {hour.hour_ms: hour.figures for hour in meter.hours()}
        state, events, alarms, start = (
            meter.dump(),
            events + meter.events,
            alarms + meter.alarms,
            start + size,
        )
    assert hours == {hour.hour_ms: hour.figures for hour in whole.hours()}
    assert (events, alarms, state) == (whole.events, whole.alarms, whole.dump())


@pytest.mark.parametrize("without", [(), ("fuel_total_l", "fuel_rate_lph")])
def test_the_state_forgets_a_missing_hour(without):
    source = crude_series(5, 7, 5000, step_s=60).samples
    batch = Batch.from_columns(source.time_ms, {k: v for k, v in source.columns.items() if k not in without})
    whole, holed = Meter(SHUNTER), Meter(SHUNTER)
    whole.feed(batch)
    holed.feed(batch.between(0, START_MS + HOUR_MS))
    holed.feed(batch.between(START_MS + 2 * HOUR_MS, START_MS + 9 * DAY_MS))
    assert whole.dump() == holed.dump()


def test_an_unreadable_state_starts_afresh():
    assert Meter(SHUNTER, b'{"version": 99}').dump() == Meter(SHUNTER).dump()


def test_totals_match_the_simulators_truth():
    profile = find_profile("tep70m")
    samples, truth = Locomotive(profile, seed=4, roster="busy", ambient_c=-10).run_with_truth(4 * 3600)
    totals = summarise(MeterSetup(profile), [samples]).totals
    assert totals["burnt_ml"] / 1000 == pytest.approx(truth.column("burnt_l")[-1], rel=0.002)
    assert totals["distance_m"] / 1000 == pytest.approx(truth.column("distance_km")[-1], rel=0.002)
    assert totals["generator_wh"] == pytest.approx(truth.column("generator_power_kw").sum() / 3.6, rel=0.005)
    hauled = (truth.column("speed_kmh") * truth.column("train_mass_t")).sum() / 3600
    assert totals["gross_tkm"] == pytest.approx(hauled, rel=0.005)
    assert totals["traction_ml"] > totals["heating_ml"] > totals["idle_ml"] > 0
    banded = sum(totals[f"band{band}_ml"] for band in range(1, 6))
    assert banded == pytest.approx(totals["burnt_ml"] - totals["idle_ml"], rel=0.002)


class TestCounter:
    t = seconds(2)
    burnt = t / 36.0

    @pytest.mark.parametrize(
        ("counter", "lost"),
        [
            pytest.param(burnt, 0, id="new"),
            pytest.param(np.where(t < 3000, 5e4 + burnt, burnt - 2990 / 36), 0, id="reset"),
            pytest.param(np.where((t > 3000) & (t < 3600), 0, 5e4 + burnt), 0, id="zero after a reboot"),
            pytest.param(np.where(t < 60, 0, 5e4 + burnt), 2, id="zero at first"),
            pytest.param(np.where((t > 3000) & (t < 3600), burnt - 83, 5e4 + burnt), 0.1, id="jumps back"),
            pytest.param(np.where(t == 3000, 9e6, 5e4 + burnt), 0, id="spike"),
            pytest.param((65_500 + burnt) % 65_536, 0, id="binary roll-over"),
            pytest.param((99_900 + burnt) % 100_000, 0, id="decimal roll-over"),
            pytest.param(5e4 + burnt + noise(t, 1), 2, id="jitter"),
            pytest.param(np.where(t < 3000, 5e4, 8e5) + burnt, 0.3, id="another ECU"),
        ],
    )
    def test_neither_invents_nor_loses_fuel(self, counter, lost):
        summary = run(self.t, fuel_total_l=counter)
        assert (summary.method, litres(summary)) == ("counter", pytest.approx(200, abs=lost + 0.01))

    def test_burn_in_a_gap_is_spread_and_marked(self):
        t = seconds(5)
        keep = (t <= 1800) | (t >= 4 * 3600)
        meter = Meter(SHUNTER)
        meter.feed(Batch.from_columns(START_MS + 1000 * t[keep], {"fuel_total_l": 900 + t[keep] / 36}))
        assert [hour.figures["gap_ml"] for hour in meter.hours()] == [50_000, *[100_000] * 3, 0, 0]
        assert run(t, keep=keep, fuel_total_l=900 + t / 36).coverage == pytest.approx(0.3)

    @pytest.mark.parametrize("other", ["fuel_rate_lph", "fuel_level_l"])
    def test_what_stood_in_for_a_silent_counter_is_not_counted_twice(self, other):
        counter = np.where((self.t > 1800) & (self.t < 5400), np.nan, 5e4 + self.burnt)
        columns = {"fuel_rate_lph": 100, "fuel_level_l": 3000 - self.burnt}
        summary = run(self.t, fuel_total_l=counter, speed_kmh=30, **{other: columns[other]})
        assert litres(summary) == pytest.approx(200, abs=0.5)

    @pytest.mark.parametrize("stuck_at", [0, 5e4])
    def test_a_dead_counter_gives_way_to_the_rate(self, stuck_at):
        summary = run(self.t, fuel_total_l=stuck_at, fuel_rate_lph=100)
        assert (summary.method, litres(summary)) == ("rate", pytest.approx(200, rel=0.1))


def test_a_rate_is_not_carried_across_a_gap():
    t = seconds(3)
    summary = run(t, keep=(t <= 3600) | (t >= 7200), fuel_rate_lph=100)
    assert (litres(summary), summary.coverage) == pytest.approx((200, 2 / 3), abs=0.01)


def test_mass_follows_density_and_temperature():
    setup = MeterSetup(SHUNTER.profile, TankConfig(density_kg_l=0.85))
    summary = run(seconds(1), setup, fuel_rate_lph=100, fuel_temp_c=35)
    assert summary.totals["burnt_g"] == pytest.approx(85_000 / 1.017, abs=2)


def test_a_calibration_table_turns_per_cent_into_litres():
    t = seconds(1)
    setup = MeterSetup(GENERIC.profile, TankConfig(calibration=((0, 0), (50, 1000), (100, 4000))))
    summary = run(t, setup, fuel_level_pct=25 + 50 * ramp(t, 1000, 1600), speed_kmh=0, engine_speed_rpm=0)
    assert moves(summary) == [about("refuel", 2000, 1)]


def test_a_stop_and_its_idling_are_measured():
    t = seconds(1, 1)
    speed = 60 * (1 - ramp(t, 1200, 1260) + ramp(t, 2400, 2700))
    rate = np.select([t < 1200, t < 2400, t < 2700], [120, 12, 480], 120)
    others = {"ambient_temp_c": -8, "train_mass_t": 2276, "latitude_deg": 54.7, "longitude_deg": 25.3}
    summary = run(t, MeterSetup(find_profile("2m62m")), speed_kmh=speed, fuel_rate_lph=rate, **others)
    events = {event.kind: event for event in summary.events}
    stop, idle = events["stop"], events["idle"]
    assert (stop.speed_kmh, stop.mass_t, stop.latitude_deg, idle.ambient_c) == (60, 2276, 54.7, -8)
    assert (stop.end_ms - stop.start_ms, stop.volume_ml) == pytest.approx((1_140_000, 3800), rel=0.02)
    # Five minutes at 480 l/h, less 2.5 km at 2 l/km.
    assert stop.restart_ml == pytest.approx(35_000, rel=0.05)
    assert idle.volume_ml == pytest.approx(3800, rel=0.02)
