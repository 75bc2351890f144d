"""Weeks of running with slow drifts, from the simulator and from a crude model that owes it nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from locowatch.model.batch import Batch, Times, Values
from locowatch.model.profiles import ClassProfile
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive

START_MS = 1_767_225_600_000


@dataclass(frozen=True)
class Trip:
    profile: ClassProfile
    seed: int
    days: int
    onset_day: int | None = None
    """When all three drifts begin. None is a healthy trip."""
    ramp_days: float = 14
    """About how long they take to reach their limits."""
    logged_hours: float = 24
    """Of each day, from 08:00."""
    past: bool = True
    """Whether the days before the onset are logged."""

    @property
    def onset_ms(self) -> int:
        return START_MS + (self.onset_day or 0) * DAY_MS

    def weather(self, time_ms: Times) -> Values:
        """A season that turns by up to 0.4 °C a day, fronts of ±5 °C, and day and night."""
        random, days = np.random.default_rng([self.seed, 1]), np.arange(self.days + 1)
        season = random.uniform(-25, 30) + random.uniform(-0.4, 0.4) * (days - self.days / 2)
        means = np.clip(season + 5 * _spells(random, len(days), 0.75), -26, 31)
        day = (time_ms - START_MS) / DAY_MS
        return np.interp(day, days, means) + 4 * np.cos(2 * np.pi * (day - 0.55))

    def logged(self, time_ms: Times) -> Values:
        """False in the gaps: one in ten days, of 1 to 48 hours."""
        random = np.random.default_rng([self.seed, 2])
        kept = (time_ms - 8 * HOUR_MS) % DAY_MS < self.logged_hours * HOUR_MS
        kept &= self.past | (time_ms >= self.onset_ms)
        for start_ms in START_MS + random.uniform(0, self.days, self.days // 10) * DAY_MS:
            kept &= (time_ms < start_ms) | (time_ms > start_ms + random.uniform(1, 48) * HOUR_MS)
        return kept


def simulated(trip: Trip) -> Iterator[Batch]:
    """A day at a time, at 1 Hz."""

    class InChangingWeather(Locomotive):
        def _weather(self, time_ms: Times) -> Values:
            return trip.weather(time_ms)

    faults = []
    if trip.onset_day is not None:
        # Twice the ramp, so that each is still growing when it meets its limit.
        coolant_c = 50 if trip.profile.duty == "shunting" else 20
        sizes = {"radiator_drift": coolant_c, "oil_pressure_drift": 0.95, "insulation_drift": 20}
        ramp_s = 2 * trip.ramp_days * 86_400
        faults = [Fault(kind, trip.onset_ms, size=size, ramp_s=ramp_s) for kind, size in sizes.items()]
    locomotive = InChangingWeather(trip.profile, seed=trip.seed, start_ms=START_MS, faults=faults)
    for _ in range(trip.days):
        yield locomotive.run(86_400)


def crude(trip: Trip) -> Iterator[Batch]:
    """A row a minute. Its thermostat hides a clogged radiator wholly, and damp moves its insulation."""
    random, profile = np.random.default_rng([trip.seed, 3]), trip.profile
    day = np.arange(trip.days * 1440) / 1440
    time_ms = START_MS + MINUTE_MS * np.arange(len(day))
    whole_day, air = day.astype(int), trip.weather(time_ms)

    def swing(persistence: float) -> Values:
        return np.interp(day, np.arange(trip.days + 1), _spells(random, trip.days + 1, persistence))

    def noise(size: float) -> Values:
        return random.normal(0, size, len(day))

    shift_start, shift_hours = random.uniform(0, 8, trip.days), random.uniform(6, 16, trip.days)
    hour = 24 * (day % 1) - shift_start[whole_day]
    running = (hour > 0) & (hour < (shift_hours * (random.random(trip.days) > 0.12))[whole_day])
    hold = 4 if profile.duty == "shunting" else 15
    heaviest = np.repeat(random.uniform(0.65, 1, trip.days // 6 + 1), 6)[whole_day]
    notch = np.repeat(random.choice([0, 0, 0.25, 0.5, 0.75, 1], len(day) // hold), hold) * heaviest
    load = (0.05 + 0.95 * notch) * running
    rpm = (profile.idle_speed_rpm + notch * (profile.rated_speed_rpm - profile.idle_speed_rpm)) * running

    wear = np.zeros(len(day))
    if trip.onset_day is not None:
        wear = (np.maximum(day - trip.onset_day, 0) / trip.ramp_days) ** random.uniform(0.9, 1.8)
    heat = _lagged(load, random.uniform(3, 8))
    radiator = random.uniform(55, 64) * (1 + 0.02 * swing(0.3))
    # Clogged enough to boil at the onset's weather after one ramp.
    clogging = (103 - air[: 1440 * ((trip.onset_day or 0) + 7)].mean()) / np.quantile(heat, 0.995) - radiator
    held = random.uniform(78, 84) + 9 * heat
    rise = (radiator + np.maximum(clogging, 10) * wear) * heat
    coolant = np.maximum(held, air + rise)
    coolant = _lagged(np.where(running, coolant, air) - air[0], 2) + air[0]
    coolant -= 45 * np.exp(-np.maximum(hour, 0) * 4) * running
    oil = _lagged(np.minimum(coolant, 100) + 12 * heat, 10)
    # The oil thins by some per cent between changes.
    age = (day + random.uniform(0, 45)) % 45 / 45
    pressure = np.minimum((90 + 0.2 * rpm) * np.exp((90 - oil) / 70), 520) * random.uniform(0.92, 1.08)
    pressure *= (1 - 0.03 * age) * (1 + 0.007 * swing(0.5)) * np.maximum(1 - 0.5 * wear, 0.05)
    sound = np.log(random.uniform(10_000, 80_000))
    damp = random.uniform(0.15, 0.5) * swing(0.6) + 0.8 * np.exp(-2 * np.maximum(hour, 0))
    insulation = sound - damp - 0.015 * (air - 10) - _lagged(load, 30) - (sound - np.log(1500)) * wear
    columns = {
        "engine_speed_rpm": np.rint(rpm * (1 + noise(0.003))),
        "engine_load_pct": np.rint(100 * load),
        "ambient_temp_c": np.round(air + noise(0.4), 1),
        "coolant_temp_c": np.rint(np.clip(coolant + noise(0.4), -59, 149)),
        "oil_temp_c": np.round(oil + noise(0.3), 1),
        "oil_pressure_kpa": 4 * np.rint(pressure * (1 + noise(0.01)) * running / 4),
        "insulation_kohm": np.rint(np.exp(insulation + noise(0.05))),
    }
    # The fan gives as much of the full cooling as is needed, and cooling grows as a power of its speed.
    fan = 100 * np.minimum(rise / (held - air), 1) ** (1 / random.uniform(0.6, 0.9))
    fan = np.maximum(fan * (1 + 0.03 * swing(0.3)) + _lagged(noise(8), 3), random.choice([0, 15, 30]))
    columns["radiator_fan_pct"] = np.rint(np.minimum(fan, 100) * running)
    yield from Batch.from_columns(time_ms, columns).pieces(1440)


def _lagged(values: Values, minutes: float) -> Values:
    kept = np.exp(-1 / minutes)
    return lfilter([1 - kept], [1, -kept], values)


def _spells(random: np.random.Generator, days: int, persistence: float) -> Values:
    """With a standard deviation of 1."""
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], random.standard_normal(days + 20))[20:]
