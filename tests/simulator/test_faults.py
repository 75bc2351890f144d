from functools import cache
from pathlib import Path

import numpy as np
import pytest

from locowatch.model.errors import InputError
from locowatch.model.profiles import find_profile
from locowatch.simulator.faults import KINDS, Fault
from locowatch.simulator.locomotive import Locomotive

START = 1_767_225_600_000
ONSET = START + 600_000


@cache
def run(*faults):
    profile = find_profile("tep70m")
    return Locomotive(profile, seed=2, start_ms=START, roster="busy", ambient_c=0, faults=faults).run(3600)


def late(batch, name):
    return batch.column(name)[1500:]


# Kind, component, the signal that shows it, a statistic of it, and its least change from the healthy run.
SYMPTOMS = [
    ("coolant_overheat", "", "coolant_temp_c", np.max, 20),
    ("coolant_overheat", "", "oil_pressure_kpa", np.mean, -15),
    ("aux_coolant_overheat", "", "aux_coolant_temp_c", np.max, 35),
    ("coolant_pressure_low", "", "coolant_pressure_kpa", np.max, -150),
    ("oil_overheat", "", "oil_temp_c", np.max, 35),
    ("oil_pressure_low", "", "oil_pressure_kpa", np.max, -250),
    ("engine_overspeed", "", "engine_speed_rpm", np.max, 300),
    ("boost_low", "", "boost_pressure_kpa", np.max, -100),
    ("exhaust_hot", "", "exhaust_temp_c", np.max, 250),
    ("power_loss", "", "generator_power_kw", np.max, -700),
    ("motor_imbalance", "motor2", "motor2_current_a", np.mean, -50),
    ("motor_open_circuit", "motor4", "motor4_current_a", np.max, -700),
    ("motor_open_circuit", "motor4", "motor1_current_a", np.median, 30),
    ("brake_open_circuit", "motor4", "brake_resistor4_temp_c", np.max, -50),
    ("current_leakage", "", "motor1_current_a", np.median, -30),
    ("over_current", "", "generator_current_a", np.max, 1200),
    ("over_voltage", "", "generator_voltage_v", np.max, 200),
    ("generator_hot", "", "generator_winding_temp_c", np.max, 100),
    ("rectifier_hot", "", "rectifier_temp_c", np.max, 80),
    ("motor_hot", "motor5", "motor5_temp_c", np.max, 120),
    ("bearing_hot", "motor6", "motor6_bearing_temp_c", np.max, 60),
    ("brake_resistor_hot", "resistor2", "brake_resistor2_temp_c", np.max, 150),
    ("insulation_low", "", "insulation_kohm", np.max, -5000),
    ("fan_failure", "fan2", "motor_fan2_speed_rpm", np.max, -2800),
    ("fan_failure", "fan2", "generator_power_kw", np.max, -1100),
    ("wheel_slip", "axle3", "axle3_speed_kmh", np.mean, 4),
    ("wheel_slide", "axle3", "axle3_speed_kmh", np.mean, -0.2),
    ("no_charging", "", "battery_voltage_v", np.max, -3),
    ("aux_voltage_low", "", "aux_voltage_v", np.max, -70),
    ("heating_failure", "", "heating_voltage_v", np.max, -1000),
    ("air_leak", "", "main_reservoir_kpa", np.max, -150),
    ("weak_compressor", "", "main_reservoir_kpa", np.min, -150),
    ("fuel_drain", "", "fuel_level_l", np.mean, -290),
    ("fuel_counter_reset", "", "fuel_total_l", np.max, -90_000),
]


@pytest.mark.parametrize(("kind", "component", "name", "statistic", "change"), SYMPTOMS)
def test_a_fault_shows_in_its_signal_and_not_before_its_time(kind, component, name, statistic, change):
    healthy, faulty = run(), run(Fault(kind, ONSET, component=component))
    assert np.array_equal(faulty.values[:, :600], healthy.values[:, :600])
    assert not faulty.rejected
    assert (statistic(late(faulty, name)) - statistic(late(healthy, name))) / change >= 1


@pytest.mark.parametrize(
    ("kind", "name", "sign"),
    [
        ("radiator_drift", "coolant_temp_c", 1),
        ("oil_pressure_drift", "oil_pressure_kpa", -1),
        ("insulation_drift", "insulation_kohm", -1),
    ],
)
def test_a_drift_grows_over_days(kind, name, sign):
    means = [run(Fault(kind, START - days * 86_400_000)).column(name).mean() for days in (0, 4, 8, 12)]
    assert (sign * np.diff(means) > 2).all()


def test_a_parked_unit_shows_a_flat_battery_and_a_dead_gauge():
    faults = [Fault("flat_battery", ONSET), Fault("gauge_off_with_engine", ONSET)]
    samples = Locomotive(find_profile("cme3m"), start_ms=START, roster="parked", faults=faults).run(3600)
    assert samples.column("battery_voltage_v")[[0, -1]] == pytest.approx([24.8, 19.8], abs=0.2)
    assert samples.column("fuel_level_l")[0] > 2000
    assert 0 <= samples.column("fuel_level_l")[-1] < 10


def test_a_failed_sensor_changes_only_its_own_readings():
    end = ONSET + 1_000_000
    faulty = run(
        Fault("sensor_stuck", ONSET, end, "oil_pressure_kpa"),
        Fault("sensor_missing", ONSET, end, "oil_temp_c"),
        Fault("sensor_implausible", ONSET, end, "coolant_temp_c"),
        Fault("sensor_implausible", ONSET, end, "exhaust_temp_c", size=1050),
    )
    during = faulty.between(ONSET, end).columns
    assert np.ptp(during["oil_pressure_kpa"]) == 0
    assert np.isnan(during["oil_temp_c"]).all()
    assert (during["exhaust_temp_c"] == 1050).all()
    assert faulty.rejected == {"coolant_temp_c: sensor error": 1000}
    assert (faulty.values != run().values).any(axis=1).sum() == 4
    assert np.array_equal(faulty.values[:, 1600:], run().values[:, 1600:])


def test_codes_are_reported_when_they_come_and_go():
    samples = run(
        Fault("insulation_low", ONSET),
        Fault("fan_failure", ONSET + 5000, ONSET + 9000),
        Fault("dm1", ONSET, ONSET + 2000, "SPN 110 FMI 0"),
    )
    told = [
        (each.time_ms - ONSET, each.source, [code.code for code in each.codes]) for each in samples.reports
    ]
    assert [each for each in told if each[0] >= 0] == [
        (0, "j1939:0", ["SPN 110 FMI 0"]),
        (0, "control", ["227"]),
        (2000, "j1939:0", []),
        (5000, "control", ["227", "846"]),
        (9000, "control", ["227"]),
    ]


def test_a_gap_drops_samples_while_the_truth_goes_on():
    gap = Fault("data_gap", ONSET, ONSET + 7_200_000)
    samples, truth = Locomotive(find_profile("tem-lth"), start_ms=START, faults=[gap]).run_with_truth(9000)
    assert (len(samples), len(truth)) == (1800, 9000)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Fault("coolant_overheet", 0), "did you mean 'coolant_overheat'"),
        (Fault("motor_hot", 0, component="motor5"), "unknown component 'motor5'"),
        (Fault("sensor_stuck", 0, component="heating_voltage_v"), "unknown component"),
        (Fault("dm1", 0, component="110"), "SPN 110 FMI 0"),
        (Fault("control_code", 0, component="E1"), "a code from 1"),
        (Fault("power_loss", 0, size=15), "at most 1"),
        (Fault("air_leak", 5, 5), "end after"),
        (Fault("air_leak", 0, section=1), "section"),
        (Fault("heating_failure", 0), "no train heating"),
    ],
)
def test_a_bad_fault_is_refused_with_its_cause(fault, cause):
    with pytest.raises(InputError, match=cause):
        Locomotive(find_profile("tem-lth"), faults=[fault])


def test_the_manual_lists_every_kind():
    manual = (Path(__file__).parents[2] / "docs/simulator.md").read_text(encoding="utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in manual] == []
