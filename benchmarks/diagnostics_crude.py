"""A second source of trips, which shares no code and no constant with the simulator.

It is crude on purpose: straight lines and lags, each trip with other levels, noise, rounding, signs and
columns, and faults written straight into the columns.
"""

import numpy as np
from scipy.signal import lfilter

from locowatch.model.batch import Batch
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import validate

SECONDS = 4 * 3600
# The fault stands during a stretch of hard, varying work.
FAULT_S = (5400, 7200)
_HELD_S = (9000, 12_600)
# Standard deviation and coarse step, by the end of the name. The first match counts.
_GRAIN = {
    "exhaust_temp_c": (3, 10),
    "_rpm": (3, 10),
    "_temp_c": (0.25, 1),
    "_kpa": (3, 10),
    "battery_voltage_v": (0.08, 0.5),
    "_v": (2, 5),
    "_a": (5, 10),
    "_kw": (5, 10),
    "_kmh": (0.15, 1),
    "_kohm": (20, 100),
}
_OPTIONAL = ("throttle", "dynamic", "generator", "engine_load", "oil_temp", "speed", "axle", "boost", "aux")


def _lag(target, seconds, start=None):
    keep = np.exp(-1 / seconds)
    return lfilter([1 - keep], [1, -keep], target, zi=[keep * (target[0] if start is None else start)])[0]


def _duty(random):
    """The controller from 0 to 1, and the dynamic brake."""
    notch, brake, at = np.zeros(SECONDS), np.zeros(SECONDS), 900
    while at < SECONDS - 1200:
        length = random.integers(60, 500)
        if FAULT_S[0] - 600 <= at < FAULT_S[1] + 100:
            length = random.integers(90, 240)
            notch[at : at + length] = 1 if notch[at - 1] < 0.7 else random.uniform(0.25, 0.6)
        elif (kind := random.random()) < 0.6:
            length = min(length, FAULT_S[0] - 600 - at) if at < FAULT_S[0] else length
            notch[at : at + length] = random.integers(1, 9) / 8
        else:
            length = min(length, FAULT_S[0] - 600 - at) if at < FAULT_S[0] else length
            brake[at : at + length] = random.uniform(0.4, 1) * (kind < 0.75)
        at += length
    return notch, brake


def _healthy(profile, random, ambient):
    time_s, pick = np.arange(SECONDS), random.uniform
    notch, brake = _duty(random)
    on = ((time_s >= 120) & (time_s < SECONDS - 600)) * 1.0
    load = _lag(notch, pick(0.1, 8))
    rpm = _lag(on, pick(0.1, 5)) * (600 + 1200 * load)
    speed = _lag(notch * pick(0.6, 0.95) * profile.max_speed_kmh, 120)
    power = profile.engine_power_kw * pick(0.75, 0.85) * load ** pick(1, 1.5)
    volts = np.where(load > 0.01, 200 + pick(400, 550) * load, 0)
    amps = 1000 * power / np.maximum(volts, 200)
    braking_a = 800 * brake * (speed > 5) * random.choice([1, -1])
    start_c = random.choice([ambient, 75])
    if random.random() < 0.3:
        coolant = np.minimum(start_c + 0.1 * np.cumsum(on), 85)
    else:
        coolant = _lag(np.where(on, 80 + pick(4, 16) * load, ambient), pick(60, 600), start_c)
    columns = {
        "engine_speed_rpm": rpm,
        "engine_load_pct": 100 * load,
        "coolant_temp_c": coolant,
        "aux_coolant_temp_c": np.full(SECONDS, 58.0),
        "oil_temp_c": _lag(np.where(on, 82 + pick(5, 18) * load, ambient), pick(120, 900), start_c),
        "oil_pressure_kpa": _lag(np.minimum(rpm / 3, 100 + pick(0.15, 0.3) * rpm).clip(0, 480), pick(0.1, 3)),
        "boost_pressure_kpa": _lag(pick(150, 280) * load, 4),
        "exhaust_temp_c": _lag(np.where(on, 200 + pick(250, 420) * load, ambient), 30),
        "generator_current_a": amps + braking_a * profile.motors * (random.random() < 0.3),
        "generator_voltage_v": volts,
        "generator_power_kw": power,
        "throttle_pct": 100 * notch,
        "dynamic_brake_pct": 100 * brake,
        "insulation_kohm": np.full(SECONDS, pick(1000, 20_000)),
        "battery_voltage_v": _lag(24.6 + on * pick(2.6, 3.9), pick(0.1, 20)) - 6 * (abs(time_s - 118) < 4),
        "aux_voltage_v": 398 * on,
        "main_reservoir_kpa": np.minimum(2 * np.cumsum(on), 900 - 150 * (time_s % 400) / 400),
        "speed_kmh": speed,
        "ambient_temp_c": np.full(SECONDS, float(ambient)),
    }
    for n in range(1, profile.motors + 1):
        columns[f"motor{n}_current_a"] = (amps / profile.motors + braking_a) * pick(0.95, 1.05)
        columns[f"motor{n}_temp_c"] = _lag(ambient + 100 * load * pick(0.95, 1.05), 900)
        columns[f"axle{n}_speed_kmh"] = speed * pick(0.99, 1.01)
    return columns


def _set(value):
    return lambda column: np.full(len(column), value)


def _frozen(column):
    return np.full(len(column), column[0])


# Label: the signal, what is done to it, and the alarm's name and component.
FAULTS = {
    "coolant at 112 °C": ("coolant_temp_c", _set(112), "coolant_overheat", "engine"),
    "oil at 92 kPa": ("oil_pressure_kpa", _set(92), "oil_pressure_low", "engine"),
    "engine at 2150 rpm": ("engine_speed_rpm", _set(2150), "engine_overspeed", "engine"),
    "battery at 23.5 V": ("battery_voltage_v", _set(23.5), "battery_not_charging", "battery"),
    "motor at 0 A": ("motor4_current_a", _set(0), "motor_open_circuit", "motor4"),
    "motor × 0.65": ("motor2_current_a", lambda a: a * 0.65, "motor_current_imbalance", "motor2"),
    "motor × 1.4": ("motor3_current_a", lambda a: a * 1.4, "motor_current_imbalance", "motor3"),
    "axle × 1.25": ("axle1_speed_kmh", lambda v: v * 1.25, "wheel_slip", "axle1"),
    "coolant reads 850 °C": ("coolant_temp_c", _set(850), "sensor_implausible", "coolant_temp_c"),
    "oil reads -999 kPa": ("oil_pressure_kpa", _set(-999), "sensor_implausible", "oil_pressure_kpa"),
    "coolant frozen": ("coolant_temp_c", _frozen, "sensor_stuck", "coolant_temp_c"),
    "oil pressure frozen": ("oil_pressure_kpa", _frozen, "sensor_stuck", "oil_pressure_kpa"),
    "motor current frozen": ("motor1_current_a", _frozen, "sensor_stuck", "motor1_current_a"),
}


def trip(profile, seed, ambient, fault=None, stays=False):
    """The batch, and whether the fault changed its column by more than the noise and the rounding do.

    A fault that `stays` lasts through this trip, and through the same trip on the next day.
    """
    random = np.random.default_rng(seed)
    columns = _healthy(profile, random, ambient)
    noise, coarse = random.choice([0, 1, 1, 2]), random.random() < 0.3
    clipped, held = random.random() < 0.7, random.random() < 0.3
    signal, spoil = FAULTS[fault][:2] if fault else ("", None)
    absent = tuple(each for each in _OPTIONAL if random.random() < 0.25 and not signal.startswith(each[:4]))
    rows = np.arange(0, SECONDS, random.choice([1, 10]))
    days = 2 if stays else 1
    time_s = np.concatenate([rows + 86_400 * day for day in range(days)])
    during = (time_s >= FAULT_S[0]) & ((time_s < FAULT_S[1]) | stays)
    logged, acted = {}, False
    for name, true in columns.items():
        if name.startswith(absent):
            continue
        deviation, step = next((each for end, each in _GRAIN.items() if name.endswith(end)), (0, 1))
        column = np.tile(true[rows] + noise * deviation * random.standard_normal(len(rows)), days)
        if clipped and true.min() >= 0:
            column = column.clip(0)
        if name == signal:
            column[during] = spoil(column[during])
            wrong = np.abs(column - np.tile(true[rows], days))[during] > max(3 * noise * deviation, step)
            acted = wrong.mean() > 0.05
        if coarse:
            column = np.round(column / step) * step
        if held:
            still = (time_s >= _HELD_S[0]) & (time_s < _HELD_S[1])
            column[still] = column[still][0]
        logged[name] = column
    return validate(Batch.from_columns(time_s * 1000, logged), builtin_catalogue()), acted
