import numpy as np
import pytest


def during(start, stop, value, otherwise):
    return lambda t: np.where((t >= start) & (t < stop), value, otherwise)


def found(alarms):
    return [(alarm.name, alarm.component) for alarm in alarms]


def test_an_alarm_spans_its_condition_and_clears_only_past_the_margin(diagnose):
    (alarm,) = diagnose(
        coolant_temp_c=lambda t: np.select([t < 20, t < 50, t < 80], [90, 108, 101], 90),
        engine_hours_h=lambda t: np.where(t % 25 == 0, 500 + t / 100, np.nan),
    )
    assert (alarm.code, alarm.start_ms, alarm.raised_ms, alarm.end_ms) == ("LW-101", 20_000, 30_000, 80_000)
    assert alarm.evidence == "Coolant is at 108.0 °C; the limit is 103 °C"
    assert alarm.engine_hours == 500.25


def test_brief_heat_and_heat_soak_after_a_stop_are_no_fault(diagnose):
    assert diagnose(coolant_temp_c=during(20, 28, 110, 90)) == []
    assert diagnose(coolant_temp_c=106, engine_speed_rpm=0) == []


def test_a_units_own_limit_applies(diagnose):
    assert found(diagnose(coolant_temp_c=99, limits={"coolant_max_c": 95})) == [
        ("coolant_overheat", "engine")
    ]
    assert diagnose(coolant_temp_c=99) == []


@pytest.mark.parametrize(
    ("on", "rpm", "kpa", "fires"),
    [
        ("tep70m", 600, 150, False),
        ("tep70m", 1800, 150, True),
        ("tep70m", 600, 60, True),
        ("tep70m", 0, 0, False),
        ("tep70m", 180, 20, False),
        ("generic", 3000, 150, False),
        ("generic", 650, 40, True),
    ],
)
def test_the_oil_limit_follows_engine_speed(diagnose, on, rpm, kpa, fires):
    assert bool(diagnose(on=on, engine_speed_rpm=rpm, oil_pressure_kpa=kpa)) == fires


@pytest.mark.parametrize("period_s", [1, 10])
def test_a_start_and_a_stop_raise_nothing(diagnose, period_s):
    assert not diagnose(
        range(0, 400, period_s),
        engine_speed_rpm=lambda t: np.interp(t, [10, 11, 16, 18, 300, 312], [0, 180, 180, 600, 600, 0]),
        oil_pressure_kpa=lambda t: np.interp(t, [16, 28, 300, 310], [0, 250, 250, 0]),
        battery_voltage_v=lambda t: np.interp(t, [10, 11, 17, 60, 300, 310], [25, 18, 23, 28, 28, 25]),
    )


def test_stopping_the_engine_does_not_clear_low_oil_pressure(diagnose):
    (alarm,) = diagnose(engine_speed_rpm=during(0, 60, 1500, 0), oil_pressure_kpa=during(0, 60, 80, 0))
    assert alarm.end_ms is None


def test_overspeed_needs_a_rated_speed(diagnose):
    assert found(diagnose(engine_speed_rpm=during(9, 12, 2100, 1800))) == [("engine_overspeed", "engine")]
    assert diagnose(engine_speed_rpm=during(9, 12, 1930, 1800)) == []
    assert diagnose(on="generic", engine_speed_rpm=3800) == []
    assert diagnose(on="generic", engine_speed_rpm=3800, limits={"engine_max_rpm": 3000})


@pytest.mark.parametrize(
    ("on", "volts", "fires"),
    [
        ("generic", 14.1, False),
        ("generic", 12.2, True),
        ("generic", 28, False),
        ("generic", 24.3, True),
        ("tep70m", 14.1, True),
        ("tep70m", 27.8, False),
    ],
)
def test_charging_on_12_and_24_volts(diagnose, on, volts, fires):
    assert bool(diagnose(on=on, engine_speed_rpm=700, battery_voltage_v=volts)) == fires


@pytest.mark.parametrize(
    ("on", "currents", "expected"),
    [
        ("tep70m", [600, 610, 420, 590, 605, 600], [("motor_current_imbalance", "motor3")]),
        ("tep70m", [-770, -813, -790, 0, -810, -782], [("motor_open_circuit", "motor4")]),
        ("tep70m", [0, 0, 0, 700, 710, 690], [("motor_open_circuit", f"motor{n}") for n in (1, 2, 3)]),
        ("tep70m", [600, np.nan, 610, 590, 605, 600], []),
        ("tep70m", [3, 0, 40, 12, 0, 5], []),
        ("tem-lth", [500, 510, 490, 505, 0, 0], []),
        ("tem-lth", [500, 700, 490, 505], [("motor_current_imbalance", "motor2")]),
    ],
)
def test_each_motor_is_judged_against_the_others(diagnose, on, currents, expected):
    assert found(diagnose(on=on, motor_current_a=currents)) == expected


def test_an_open_circuit_stands_through_coasting(diagnose):
    sound = lambda t: np.where((t < 30) | (t >= 90), 600, 0)  # noqa: E731
    (alarm,) = diagnose(motor_current_a=[sound] * 5 + [during(90, 120, 600, 0)])
    assert alarm.end_ms == 90_000


def test_slip_explains_the_drop_in_its_motors_current(diagnose):
    alarms = diagnose(
        axle_speed_kmh=[20, during(10, 60, 31, 20), 20, 20, 20, 20],
        motor_current_a=[800, during(10, 60, 500, 800), 800, 800, 800, 800],
    )
    assert found(alarms) == [("wheel_slip", "axle2")]


def test_unequal_wheels_and_a_sliding_bogie_are_no_slip(diagnose):
    assert diagnose(axle_speed_kmh=[140, 144, 139, 141, 140, 138], throttle_pct=80) == []
    sliding = diagnose(axle_speed_kmh=[30, 30, 30, 60, 60, 60], dynamic_brake_pct=80)
    assert found(sliding) == [("wheel_slide", f"axle{n}") for n in (1, 2, 3)]


def test_a_failed_sensor_is_reported_as_that_and_nothing_else(diagnose):
    (alarm,) = diagnose(coolant_temp_c=during(10, 50, 215, 85), engine_speed_rpm=1500)
    assert (alarm.name, alarm.component) == ("sensor_implausible", "coolant_temp_c")
    assert (alarm.start_ms, alarm.end_ms) == (10_000, 50_000)
    assert "215" in alarm.evidence


def test_a_slow_sensor_can_be_implausible_and_one_glitch_is_not(diagnose):
    assert diagnose(oil_temp_c=lambda t: np.where(t % 10 == 0, 900, np.nan))
    assert not diagnose(oil_temp_c=lambda t: np.where(t == 10, 900, np.nan))


@pytest.mark.parametrize(("dead_from_s", "dead_until_s", "end_s"), [(100, 400, 500), (0, 200, 200)])
def test_a_braking_circuit_is_proven_only_in_braking(diagnose, dead_from_s, dead_until_s, end_s):
    time_s = np.arange(600)
    braking = time_s // 100 % 2 == 1
    dead = (time_s >= dead_from_s) & (time_s < dead_until_s) & (braking | (dead_from_s == 0))
    (alarm,) = diagnose(
        600, dynamic_brake_pct=80 * braking, motor_current_a=[600 * ~dead, 600, 600, 600, 600, 600]
    )
    assert (alarm.name, alarm.end_ms) == ("motor_open_circuit", 1000 * end_s)


def test_an_open_coolant_sensor_is_one_alarm_at_any_engine_speed(diagnose):
    (alarm,) = diagnose(900, engine_speed_rpm=lambda t: 600 + 1200 * (t // 100 % 2), coolant_temp_c=-40)
    assert (alarm.name, alarm.end_ms) == ("sensor_implausible", None)


@pytest.mark.parametrize("course", [[58, 57, 59, 58], 58 + 3 * np.sin(np.arange(60))])
def test_a_reading_that_wavered_or_cycled_and_then_rests_is_not_stuck(diagnose, course):
    assert not diagnose(
        range(0, 3000, 10),
        engine_speed_rpm=np.random.default_rng(0).normal(1800, 3, 300),
        aux_coolant_temp_c=np.append(course, np.full(300 - len(course), 58)),
    )


def test_swing_needs_both_ways_and_starts_afresh_after_a_break(diagnose, own_book):
    book = own_book(
        "rules:\n  own: {code: X-1, title: Own, when: 'swing(fuel_temp_c, speed_kmh > 0) > 4',"
        " evidence: '{swing(fuel_temp_c, speed_kmh > 0):.0f}'}"
    )
    (alarm,) = diagnose(
        7,
        book=book,
        fuel_temp_c=np.array([10, 30, 30, 20, 29, 26, 23]),
        speed_kmh=np.array([9, 9, 0, 9, 9, 9, 9]),
    )
    assert (alarm.start_ms, alarm.evidence) == (6000, "6")
