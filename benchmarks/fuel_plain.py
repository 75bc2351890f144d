"""The plainest tank generator: shifts on level track, with brisk refuels and drains at night."""

import numpy as np

from benchmarks.fuel_tanks import START_MS, Series
from locowatch.model.batch import Batch
from locowatch.simulator.tank import FuelEvent


def plain_series(seed: int, days: int, tank_l: float) -> Series:
    """The seed picks white or sinusoidal slosh, the gauge's step, and whether the unit idles all night."""
    random = np.random.default_rng(seed)
    uniform, t = random.uniform, np.arange(days * 86_400)
    speed, rate, moved = np.zeros(len(t)), np.zeros(len(t)), np.zeros(len(t))
    logged, powered = np.ones(len(t), bool), np.ones(len(t))
    content, idle_lph, most_lph = uniform(0.6, 0.9) * tank_l, uniform(8, 25), uniform(120, 300)
    events = []

    def flow(start: int, seconds: int, litres: float) -> float:
        moved[start : start + seconds] = litres / seconds
        times = START_MS + 1000 * start, START_MS + 1000 * (start + seconds)
        events.append(FuelEvent("refuel" if litres > 0 else "drain", abs(litres), *times))
        return litres

    for midnight in range(0, len(t), 86_400):
        now = dawn = midnight + int(uniform(5, 7) * 3600)
        rate[midnight : midnight + 86_400] = idle_lph * (seed % 5 == 0)
        content -= rate[midnight:dawn].sum() / 3600
        dark, night = slice(midnight + 1800, dawn - 900), random.integers(3) * (seed % 5 > 0)
        logged[dark] = night != 1
        if night:
            powered[dark] = 0
            powered[dark.stop : dawn] = 1 - np.exp(-np.arange(900) / uniform(3, 30))
        if random.random() < 0.4 and content > 0.3 * tank_l:
            seconds = int(random.choice([1, 300, 1200, 7200]))
            content += flow(midnight + int(uniform(3600, 7200)), seconds, -uniform(0.025, 0.06) * tank_l)
        while now < midnight + 20 * 3600:
            start, stop = now, now + int(uniform(900, 5400))
            speed[start:stop], rate[start:stop] = uniform(20, 90), uniform(0.3, 1) * most_lph
            now = stop + int(uniform(180, 1800))
            if content < 0.4 * tank_l:
                wait, seconds = int(uniform(60, 400)), int(random.choice([1, 180, 300, 600]))
                now = stop + wait + seconds + int(uniform(60, 400))
                content += flow(stop + wait, seconds, uniform(0.3, 0.5) * tank_l)
            rate[stop:now] = idle_lph
            content -= rate[start:now].sum() / 3600
        content -= rate[now : midnight + 86_400].sum() / 3600

    burnt = np.cumsum(rate) / 3600
    true = content - (moved.sum() - burnt[-1]) + np.cumsum(moved) - burnt
    slosh = uniform(-1, 1, len(t)) if seed % 2 else np.sin(t * 2 * np.pi / uniform(5, 40))
    level = true + tank_l * (0.2 * slosh * (speed > 0) + random.normal(0, uniform(0.0003, 0.002), len(t)))
    step = tank_l * (0.004 if seed % 4 < 2 else 0.0001)
    counter = 123_456 + burnt
    counter[len(t) // 2 :] -= counter[len(t) // 2]
    columns = {
        "fuel_level_l": np.round(np.clip(level, 0, tank_l) * powered / step) * step,
        "fuel_total_l": np.floor(2 * counter) / 2,
        "fuel_rate_lph": rate,
        "speed_kmh": speed,
        "engine_speed_rpm": np.where(rate > 0, 600 + 4 * (rate - idle_lph), 0),
    }
    kept = {name: column[logged].round(2) for name, column in columns.items()}
    return Series(Batch.from_columns(START_MS + 1000 * t[logged], kept), float(burnt[-1]), events)
