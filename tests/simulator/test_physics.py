from functools import cache

import numpy as np
import pytest

from locowatch.model.batch import merge
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.profiles import find_profile, load_profile
from locowatch.simulator.driver import Motion
from locowatch.simulator.engine import Engine
from locowatch.simulator.faults import Effects, Fault
from locowatch.simulator.lag import Lags
from locowatch.simulator.locomotive import Locomotive
from locowatch.simulator.machine import Machine

CLASSES = ["tep70m", "2m62m", "tem-tmh", "tem-lth", "cme3m"]
START = 1_767_225_600_000


@cache
def day(class_id):
    locomotive = Locomotive(find_profile(class_id), seed=1)
    return locomotive, *locomotive.run_with_truth(86_400)


@pytest.mark.parametrize("class_id", CLASSES)
def test_a_healthy_day_has_every_state_and_no_refused_reading(class_id):
    _, samples, _ = day(class_id)
    read = samples.columns
    assert len(samples) == 86_400
    assert not samples.rejected
    assert not np.isnan(samples.values).any()
    assert not any(report.codes for report in samples.reports)
    assert (read["engine_speed_rpm"] == 0).mean() > 0.1
    assert ((read["engine_speed_rpm"] > 500) & (read["speed_kmh"] == 0)).mean() > 0.05
    assert read["throttle_pct"].max() == 100
    assert read["dynamic_brake_pct"].max() > 0
    assert not (read["throttle_pct"] * read["dynamic_brake_pct"]).any()


@pytest.mark.parametrize("class_id", CLASSES)
def test_the_generator_keeps_to_its_hyperbola_and_limits(class_id):
    locomotive, _, truth = day(class_id)
    true, profile = truth.columns, locomotive.profile
    current = true["generator_current_a"]
    motors = sum(true[f"motor{n}_current_a"] for n in range(1, profile.motors + 1))
    assert np.allclose(motors[current > 0], current[current > 0])
    assert current.max() <= profile.generator_max_current_a + 1e-6
    assert true["generator_voltage_v"].max() <= profile.generator_max_voltage_v + 1e-6
    assert true["generator_power_kw"].max() == pytest.approx(profile.generator_power_kw)
    assert (true["tractive_effort_kn"] * true["speed_kmh"] / 3.6 <= true["generator_power_kw"] + 1e-6).all()
    assert true["speed_kmh"].max() < profile.max_speed_kmh
    assert np.abs(np.diff(true["speed_kmh"])).max() < 3.6


def test_a_tep70m_at_full_power_looks_like_the_real_cab_display():
    read = Locomotive(find_profile("tep70m"), seed=3, roster="busy", ambient_c=20).run(6 * 3600).columns
    full = (read["generator_power_kw"] > 2350) & (read["speed_kmh"] > 70)
    cab = {
        "engine_speed_rpm": (1798, 5),
        "generator_current_a": (3624, 100),
        "generator_voltage_v": (657, 20),
        "generator_power_kw": (2380, 30),
        "motor3_current_a": (604, 30),
        "oil_pressure_kpa": (385, 40),
        "battery_voltage_v": (28, 0.4),
        "aux_voltage_v": (398, 5),
    }
    for name, (value, tolerance) in cab.items():
        assert np.median(read[name][full]) == pytest.approx(value, abs=tolerance), name


def test_a_tep70m_held_at_full_power_settles_at_the_cab_displays_temperatures():
    ones = np.ones(3600)
    motion = Motion(*np.zeros((len(Motion._fields), 3600)))._replace(level=ones, engine=ones)
    loads = dict.fromkeys(("heating_voltage_v", "heating_current_a", "compressor"), 0 * ones)
    engine = Engine(Machine.of(find_profile("tep70m")), np.random.default_rng(0), thirst=1)
    true = engine.signals(
        motion, 20 * ones, Effects([], np.arange(3600)), loads | {"generator_power_kw": 2380 * ones}
    )
    for name, value in {"coolant_temp_c": 96, "oil_temp_c": 92, "aux_coolant_temp_c": 58}.items():
        assert true[name][-1] == pytest.approx(value, abs=1.5), name


def test_a_tem_tmh_passes_through_its_published_part_load_point():
    true = day("tem-tmh")[2].columns
    notches = [1350, 1500]
    power = [true["generator_power_kw"][np.abs(true["engine_speed_rpm"] - rpm) < 1].max() for rpm in notches]
    assert np.interp(1372, notches, power) == pytest.approx(558, rel=0.02)


@pytest.mark.parametrize("ambient_c", [-27, 32])
def test_the_thermostat_holds_and_trains_are_heated_in_the_cold(ambient_c):
    read = Locomotive(find_profile("tep70m"), roster="busy", ambient_c=ambient_c).run(4 * 3600).columns
    assert 78 <= read["coolant_temp_c"].min() < read["coolant_temp_c"].max() < 100
    heating_kw = (read["heating_voltage_v"] * read["heating_current_a"]).max() / 1000
    assert 80 < heating_kw <= 410 if ambient_c < 0 else heating_kw == 0


def test_every_litre_is_accounted_for():
    locomotive = Locomotive(find_profile("2m62m"), faults=[Fault("fuel_drain", START + 3_300_000, size=120)])
    samples, truth = locomotive.run_with_truth(2 * 86_400)
    true, events = truth.columns, locomotive.fuel_events
    refuels = [event for event in events if event.kind == "refuel"]
    assert refuels
    assert [event.litres for event in events if event.kind == "drain"] == [120]
    closing = locomotive.opening_l + sum(each.litres for each in refuels) - 120 - true["burnt_l"][-1]
    assert true["tank_l"][-1] == pytest.approx(closing)
    assert 0 < true["tank_l"].min() < true["tank_l"].max() < locomotive.profile.tank_l
    assert samples.column("fuel_rate_lph").sum() / 3600 == pytest.approx(true["burnt_l"][-1], rel=1e-3)
    assert np.ptp(samples.column("fuel_total_l")) == pytest.approx(true["burnt_l"][-1], abs=0.1)
    for refuel in refuels:
        assert not samples.between(refuel.start_ms, refuel.end_ms).column("speed_kmh").any()
    jitter = np.abs(np.diff(samples.column("fuel_level_l"), prepend=0))
    assert np.median(jitter[true["speed_kmh"] > 20]) > 10 * np.median(jitter[true["speed_kmh"] == 0])


def test_the_samples_depend_on_the_seed_and_not_on_how_the_run_is_cut():
    faults = [
        Fault("fan_failure", START + 1_500_500, START + 5_000_000),
        Fault("fuel_drain", START + 3_599_500),
    ]
    whole, cut, other = (Locomotive(find_profile("tep70m"), seed=seed, faults=faults) for seed in (5, 5, 6))
    expected = whole.run(9000)
    pieces = merge([cut.run(seconds) for seconds in (1, 0, 59, 3540, 1, 3700, 1699)])
    assert np.array_equal(pieces.time_ms, expected.time_ms)
    assert np.array_equal(pieces.values, expected.values)
    assert pieces.reports == expected.reports
    assert not np.array_equal(other.run(9000).values, expected.values)


def test_sections_move_together_when_one_has_lost_power():
    faults = [Fault("power_loss", START, size=0.15, section=1)]
    first, second = (
        Locomotive(find_profile("2m62m"), roster="busy", faults=faults, section=section)
        .run_with_truth(3600)
        .truth
        for section in (0, 1)
    )
    assert np.array_equal(first.column("latitude_deg"), second.column("latitude_deg"))
    assert second.column("generator_power_kw").max() == pytest.approx(
        0.85 * first.column("generator_power_kw").max()
    )


def test_a_derived_class_needs_no_code(tmp_path):
    path = tmp_path / "own.yaml"
    path.write_text(
        "extends: generic\nid: own\nname: Own\n"
        "engine_power_kw: 900\nmotors: 2\nmass_t: 60\nmax_speed_kmh: 70\n"
    )
    samples = Locomotive(load_profile(path), roster="busy").run(7200)
    assert not samples.rejected
    assert "motor3_current_a" not in samples.names
    assert 30 < samples.column("speed_kmh").max() < 70


def test_bad_arguments_name_their_cause():
    with pytest.raises(ConfigError, match="without engine_power_kw, motors"):
        Locomotive(find_profile("generic"))
    with pytest.raises(InputError, match="unknown station"):
        Locomotive(find_profile("tep70m"), home="Riga")
    with pytest.raises(InputError, match="whole number"):
        Locomotive(find_profile("tep70m")).run(-1)


def test_a_lag_equals_its_step_by_step_form_across_blocks():
    random = np.random.default_rng(0)
    target, seconds = random.uniform(0, 500, 7200), np.where(np.arange(7200) < 4000, 6.0, 900.0)
    expected = [target[0]]
    for value, constant in zip(target, seconds, strict=True):
        expected.append(value + (expected[-1] - value) * np.exp(-1 / constant))
    lags = Lags()
    halves = [lags.follow("x", target[part], seconds[part]) for part in (slice(3600), slice(3600, None))]
    assert np.allclose(np.concatenate(halves), expected[1:])


def test_a_unit_with_no_power_stands_still_and_its_run_ends():
    faults = [Fault("power_loss", START, size=1)]
    samples = Locomotive(find_profile("tem-lth"), roster="busy", faults=faults).run(5 * 3600)
    assert not samples.rejected
    assert not samples.column("generator_power_kw").any()
    assert samples.column("speed_kmh").max() < 10
