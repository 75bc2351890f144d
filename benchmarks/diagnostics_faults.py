"""The simulator's faults, the alarm that each should give, and when it acts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Scenario(NamedTuple):
    kind: str
    component: str
    alarm: str
    """Its name and component."""
    acts: Callable
    """From the true signals and the limits: where the fault acts. It knows of no rule."""
    for_s: int = 60
    size: Callable | None = None


def _over(signal, limit):
    return lambda true, limits: true[signal] > limits[limit]


def _under(signal, limit):
    return lambda true, limits: true[signal] < limits[limit]


def _above(signal, level):
    return lambda true, _: true[signal] > level


def _always(true, _):
    return true["engine_speed_rpm"] > 0


def _moves(signal, by):
    return lambda true, _: np.abs(true[signal] - true[signal][0]) > by


def _braking(true, _):
    return (true["dynamic_brake_pct"] > 0) & (true["motor1_current_a"] > 200)


def _sliding(true, _):
    return true["speed_kmh"] - true["axle2_speed_kmh"] > 5


def _slipping(true, _):
    return true["axle3_speed_kmh"] - true["speed_kmh"] > 5


def _beyond(limit, rating):
    return lambda profile, limits: 1.1 * limits[limit] / getattr(profile, rating)


def _sensor(kind, signal, acts=_always, for_s=60):
    return Scenario(f"sensor_{kind}", signal, f"sensor_{kind} {signal}", acts, for_s)


_PULLING = _above("motor1_current_a", 200)

SCENARIOS = [
    Scenario("coolant_overheat", "", "coolant_overheat engine", _always),
    Scenario("aux_coolant_overheat", "", "aux_coolant_overheat engine", _always),
    Scenario("coolant_pressure_low", "", "coolant_pressure_low engine", _always),
    Scenario("oil_overheat", "", "oil_overheat engine", _always),
    Scenario("oil_pressure_low", "", "oil_pressure_low engine", _always),
    Scenario("engine_overspeed", "", "engine_overspeed engine", _always),
    Scenario("boost_low", "", "boost_low engine", _above("engine_load_pct", 60), 40),
    Scenario("exhaust_hot", "", "exhaust_overheat engine", _always),
    Scenario("power_loss", "", "power_low generator", _above("throttle_pct", 95), 30),
    Scenario("motor_imbalance", "motor2", "motor_current_imbalance motor2", _PULLING, 40),
    Scenario("motor_open_circuit", "motor4", "motor_open_circuit motor4", _PULLING, 20),
    Scenario("brake_open_circuit", "motor3", "motor_open_circuit motor3", _braking, 10),
    Scenario("current_leakage", "", "current_mismatch traction", _PULLING, 40),
    Scenario(
        "over_current",
        "",
        "generator_overcurrent generator",
        _over("generator_current_a", "generator_trip_a"),
        20,
        _beyond("generator_trip_a", "generator_max_current_a"),
    ),
    Scenario(
        "over_voltage",
        "",
        "generator_overvoltage generator",
        _over("generator_voltage_v", "generator_trip_v"),
        20,
        _beyond("generator_trip_v", "generator_max_voltage_v"),
    ),
    Scenario("generator_hot", "", "generator_overheat generator", _always, size=lambda *_: 190),
    Scenario("rectifier_hot", "", "rectifier_overheat rectifier", _always, size=lambda *_: 130),
    Scenario("motor_hot", "motor3", "motor_overheat motor3", _always, size=lambda *_: 200),
    Scenario("bearing_hot", "motor2", "bearing_overheat motor2", _above("speed_kmh", 5)),
    Scenario("brake_resistor_hot", "resistor2", "brake_resistor_overheat brake_resistor2", _braking, 10),
    Scenario(
        "insulation_low",
        "",
        "insulation_low traction",
        _under("insulation_kohm", "insulation_min_kohm"),
        size=lambda *_: 100,
    ),
    Scenario("fan_failure", "fan2", "motor_fan_stopped motor_fan2", _PULLING, 40),
    Scenario("wheel_slip", "axle3", "wheel_slip axle3", _slipping, 10),
    Scenario("wheel_slide", "axle2", "wheel_slide axle2", _sliding, 10),
    Scenario("no_charging", "", "battery_not_charging battery", _always),
    Scenario("flat_battery", "", "battery_flat battery", lambda true, _: true["battery_voltage_v"] < 22),
    Scenario("aux_voltage_low", "", "aux_voltage_abnormal aux_network", _always),
    Scenario("heating_failure", "", "heating_voltage_abnormal heating", _above("heating_voltage_v", 0), 120),
    Scenario("air_leak", "", "air_leak air", lambda true, _: true["main_reservoir_kpa"] < 700, 600),
    Scenario(
        "weak_compressor",
        "",
        "main_reservoir_low air",
        _under("main_reservoir_kpa", "reservoir_min_kpa"),
        300,
    ),
    _sensor("stuck", "coolant_temp_c", _moves("coolant_temp_c", 3)),
    _sensor("stuck", "oil_pressure_kpa", _moves("oil_pressure_kpa", 50)),
    _sensor("stuck", "oil_temp_c", _moves("oil_temp_c", 3)),
    _sensor("stuck", "motor2_temp_c", _moves("motor2_temp_c", 10)),
    _sensor("implausible", "coolant_temp_c"),
    _sensor("implausible", "oil_pressure_kpa"),
    _sensor("implausible", "motor3_current_a"),
    _sensor("missing", "oil_pressure_kpa"),
    _sensor("missing", "motor1_current_a"),
]
