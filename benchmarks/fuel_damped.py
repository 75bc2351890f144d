"""A tank generator whose gauge is slow to settle, and whose events begin soon after the unit has stopped."""

import numpy as np
from scipy.signal import lfilter

from benchmarks.fuel_tanks import START_MS, Series
from locowatch.model.batch import Batch, Values
from locowatch.simulator.tank import FuelEvent


def damped_series(seed: int, days: int, tank_l: float) -> Series:
    """The seed picks the gauge's damping, noise and step, and how slowly the slosh swings and dies away."""
    random = np.random.default_rng(seed)
    uniform, count = random.uniform, days * 86_400
    speed, rate, moved = np.zeros((3, count))
    full_lph = uniform(0.04, 0.1) * tank_l
    idle_lph = uniform(0.02, 0.06) * full_lph
    content = opening = uniform(0.5, 0.9) * tank_l
    events, now = [], int(uniform(0, 2000))
    while now < count - 20_000:
        t = np.arange(int(uniform(600, 5000)))
        start, stop = now, now + len(t)
        speed[start:stop] = np.minimum(1, np.minimum(t, len(t) - t) / 90) * uniform(30, 90)
        rate[start:stop] = full_lph * uniform(0.3, 0.8) * (1 + 0.4 * np.sin(t / uniform(30, 200)))
        content -= rate[start:stop].sum() / 3600
        stay, litres, wait = int(random.choice([200, 600, 1800, 9000])), 0.0, 0
        if content < 0.35 * tank_l:
            stay, litres, wait = int(uniform(1200, 2400)), uniform(0.2, 0.55) * tank_l, int(uniform(60, 400))
        elif stay > 1000 and random.random() < 0.25:
            litres, wait = -uniform(0.025, 0.06) * tank_l, int(uniform(200, 600))
        if litres:
            begins, ends = stop + wait, stop + wait + int(uniform(150, 700))
            moved[begins:ends] = litres / (ends - begins)
            times = START_MS + 1000 * begins, START_MS + 1000 * ends
            events.append(FuelEvent("refuel" if litres > 0 else "drain", abs(litres), *times))
        now = stop + stay
        rate[stop:now] = idle_lph * (stay < 5000)
        content += litres - rate[stop:now].sum() / 3600

    burnt = np.cumsum(rate) / 3600
    waves = _lag(random.normal(0, 1, count), uniform(2, 20))
    slosh = np.clip(waves / waves.std() / 2.5, -1, 1) * _lag(np.sign(speed), uniform(3, 30))
    # The fuel also leans as the train starts and brakes.
    level = opening + np.cumsum(moved) - burnt + tank_l * (0.2 * slosh + 0.05 * np.gradient(speed))
    level = _lag(level, (1, 30, 90)[seed % 3]) + random.normal(
        0, random.choice([0, 0.0005, 0.003]) * tank_l, count
    )
    step = random.choice([0.0001, 0.004]) * tank_l
    columns = {
        "fuel_level_l": np.round(np.clip(level, 0, tank_l) / step) * step,
        "fuel_total_l": np.floor(2 * (burnt + 54_321)) / 2,
        "fuel_rate_lph": rate,
        "speed_kmh": speed,
        "engine_speed_rpm": np.where(rate > 0, 600 + 1000 * (rate - idle_lph) / full_lph, 0),
    }
    return Series(Batch.from_columns(START_MS + 1000 * np.arange(count), columns), float(burnt[-1]), events)


def _lag(values: Values, seconds: float) -> Values:
    lagged: Values = lfilter([1 / seconds], [1, 1 / seconds - 1], values - values[0]) + values[0]
    return lagged
