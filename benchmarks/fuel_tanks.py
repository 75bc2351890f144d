"""A crude tank generator with a model of its own, as a second opinion beside the simulator."""

from dataclasses import dataclass

import numpy as np

from locowatch.model.batch import Batch
from locowatch.simulator.tank import FuelEvent

START_MS = 1_772_409_600_000


@dataclass
class Series:
    samples: Batch
    burnt_l: float
    events: list[FuelEvent]


def crude_series(seed: int, days: float, tank_l: float, step_s: int = 1, full_lph: float = 350) -> Series:
    """Runs, stops and nights on slopes, with slosh of 20 %, swell, a gauge that dies at night, and gaps.

    The seed also picks the gauge's noise and step, slow or white slosh, and how steep the slopes are.
    """
    random = np.random.default_rng(seed)
    uniform, count = random.uniform, int(days * 86_400)
    size = count + 100_000
    speed, rate, tilt, moved = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    logged, powered = np.ones(size, bool), np.ones(size)
    steepest, idle_lph = random.choice([0.01, 0.02, 0.03]), uniform(0.025, 0.05) * full_lph
    content = opening = uniform(0.6, 0.85) * tank_l
    events: list[FuelEvent] = []
    now, shift_end = 0, uniform(6, 14) * 3600

    def flow(start: int, seconds: int, litres: float) -> float:
        moved[start : start + seconds] = litres / seconds
        if start + seconds < count - 1800:
            times = START_MS + 1000 * start, START_MS + 1000 * (start + seconds)
            events.append(FuelEvent("refuel" if litres > 0 else "drain", abs(litres), *times))
            return litres
        moved[start : start + seconds] = 0
        return 0

    while now < count:
        night = now > shift_end
        stay = int(
            uniform(5, 10) * 3600 if night else random.choice([120, 400, 1200, 3600]) * uniform(1, 1.5)
        )
        if content < 0.4 * tank_l and not night:
            litres, wait = uniform(0.85, 0.95) * tank_l - content, int(uniform(120, 600))
            pumping = int(uniform(400, 1500))
            stay = wait + pumping + int(uniform(120, 900))
            content += flow(now + wait, pumping, litres)
        elif stay > 3000 and random.random() < 0.3 and content > 0.3 * tank_l:
            lasts = int(uniform(1, 3) * 3600 if night and random.random() < 0.5 else uniform(180, 1200))
            start = now + int(uniform(900, stay - lasts - 900))
            content += flow(start, lasts, -uniform(0.025, 0.06) * tank_l)
        rate[now : now + stay] = 0 if night else idle_lph
        tilt[now : now + stay] = uniform(-steepest, steepest)
        if night:
            shift_end = now + stay + uniform(6, 14) * 3600
            dark, kind = slice(now + 600, now + stay - 900), random.integers(3)
            logged[dark] = kind != 0
            if kind < 2:
                powered[dark] = 0
                powered[dark.stop : dark.stop + 300] = 1 - np.exp(-np.arange(300) / uniform(3, 25))
        start, now = now, now + stay
        for _ in range(random.integers(2, 12)):
            leg = slice(now, now + int(uniform(120, 500)))
            speed[leg], rate[leg] = uniform(15, 90), idle_lph + uniform(0, 1) ** 2 * full_lph
            tilt[leg], now = uniform(-steepest, steepest), leg.stop
        content -= rate[start:now].sum() / 3600

    seconds = np.arange(0, count, step_s)
    burnt = np.cumsum(rate) / 3600
    true = (opening + np.cumsum(moved) - burnt)[seconds]
    if seed % 2:
        slosh = uniform(-1, 1, len(seconds))
    else:
        slosh = np.mean([np.sin(seconds / uniform(3, 60) + uniform(0, 7)) for _ in range(2)], axis=0)
    swell = 0.0009 * 8 * np.sin(seconds / 86_400 * 2 * np.pi + uniform(0, 7))
    level = true * (1 + swell) + tank_l * (tilt[seconds] + 0.2 * slosh * (speed[seconds] > 0))
    level += random.normal(0, random.choice([0.0005, 0.001, 0.003]) * tank_l, len(seconds))
    step = random.choice([0.0002, 0.004, 0.01]) * tank_l
    level = np.round(np.clip(level, 0, tank_l) * powered[seconds] / step) * step
    counter = np.floor(2 * (burnt[seconds] + uniform(1e4, 1e6))) / 2
    counter[len(seconds) // 2 :] -= counter[len(seconds) // 2]
    columns = {
        "fuel_level_l": level,
        "fuel_total_l": np.where(random.random(len(seconds)) < 0.001, 0, counter),
        "fuel_rate_lph": rate[seconds],
        "speed_kmh": speed[seconds],
        "engine_speed_rpm": np.where(rate > 0, 600 + 1200 * (rate - idle_lph) / full_lph, 0)[seconds],
    }
    kept = logged[seconds]
    samples = Batch.from_columns(
        START_MS + 1000 * seconds[kept], {name: column[kept].round(2) for name, column in columns.items()}
    )
    last_ms = samples.time_ms[samples.column("fuel_level_l") > 0][-1]
    seen = [event for event in events if event.end_ms < last_ms]
    return Series(samples, float(burnt[seconds[kept][-1]]), seen)
