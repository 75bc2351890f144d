"""The fuel tank: what it really holds, and what its gauge and the engine's counter show."""

from typing import Literal, NamedTuple

import numpy as np

from locowatch.model.batch import Times, Values
from locowatch.simulator import line
from locowatch.simulator.driver import Motion
from locowatch.simulator.duty import REFUEL_STOP_S
from locowatch.simulator.faults import Effects
from locowatch.simulator.lag import Lags
from locowatch.simulator.machine import Machine

_REFUEL_BELOW = 0.55
_PUMP_LPS = 7
_SWELL_PER_C = 0.00085
# The share of the tank by which the gauge is off, per unit of gradient: 2 % on 8 per mille.
_TILT = 2.5


class FuelEvent(NamedTuple):
    kind: Literal["refuel", "drain"]
    litres: float
    start_ms: int
    end_ms: int

    def moved(self, time_ms: Times) -> Values:
        """The litres that have flowed by each time."""
        litres: Values = self.litres * np.clip(
            (time_ms - self.start_ms) / (self.end_ms - self.start_ms), 0, 1
        )
        return litres


class Tank:
    """True litres are at 15 °C. The gauge sees the volume at the fuel's temperature."""

    def __init__(self, machine: Machine, random: np.random.Generator, slosh: float) -> None:
        self._size_l = machine.tank_l
        self._random = random
        self._slosh = slosh
        self._lags = Lags()
        self._counter_l = random.uniform(100_000, 900_000)
        self._burnt_l = 0.0
        self.opening_l = random.uniform(0.6, 0.9) * machine.tank_l
        self.events: list[FuelEvent] = []

    def signals(
        self, motion: Motion, ambient: Values, effects: Effects, burn_lph: Values
    ) -> dict[str, Values]:
        time_ms = effects.time_ms
        burnt = self._burnt_l + np.cumsum(burn_lph) / 3600
        self._burnt_l = burnt[-1]
        self._plan_events(motion, effects, burnt)
        refuelled, drained = self._moved("refuel", time_ms), self._moved("drain", time_ms)
        content = self.opening_l + refuelled - drained - burnt

        counter = self._counter_l + burnt
        for fault in sorted(effects.of_kind("fuel_counter_reset"), key=lambda fault: fault.start_ms):
            if fault.start_ms > time_ms[0] - 1000:
                row = np.searchsorted(time_ms, fault.start_ms)
                self._counter_l = -burnt[row]
                counter[row:] = burnt[row:] - burnt[row]

        # Fuel returned from the injectors warms the tank.
        temperature = self._lags.follow("fuel", ambient + 14 * motion.engine, 10_000)
        waves = 0.6 * np.sin(time_ms / 1000 * 0.9) + self._random.uniform(-0.4, 0.4, len(time_ms))
        stirred = self._lags.follow("slosh", np.minimum(motion.speed / 3, 1), 15)
        error = self._slosh * stirred * waves + _TILT * line.gradient(motion.position_m)
        level = np.clip(
            content * (1 + _SWELL_PER_C * (temperature - 15)) + error * self._size_l, 0, self._size_l
        )
        powered = 1 - effects.size("gauge_off_with_engine") * (motion.engine == 0)
        level *= powered * self._lags.follow("gauge", powered, 20)
        return {
            "fuel_total_l": counter,
            "fuel_level_l": level,
            "fuel_temp_c": temperature,
            "tank_l": content,
            "burnt_l": burnt,
            "refuelled_l": refuelled,
            "drained_l": drained,
        }

    def _plan_events(self, motion: Motion, effects: Effects, burnt: Values) -> None:
        time_ms = effects.time_ms
        chances = [(int(time_ms[row]), None) for row in np.flatnonzero(motion.at_pump)]
        drains = [
            (each.start_ms, each)
            for each in effects.of_kind("fuel_drain")
            if each.start_ms > time_ms[0] - 1000
        ]
        for start_ms, drain in sorted([*chances, *drains], key=lambda each: each[0]):
            row = int(np.searchsorted(time_ms, start_ms))
            now = time_ms[row : row + 1]
            moved = self._moved("refuel", now) - self._moved("drain", now)
            content = float(self.opening_l + moved[0] - burnt[row])
            if drain:
                end_ms = max(drain.end_ms or drain.full_ms, start_ms + 1000)
                self.events.append(
                    FuelEvent("drain", min(drain.full_size, max(content, 0)), start_ms, end_ms)
                )
            elif content < _REFUEL_BELOW * self._size_l:
                litres = round(self._random.uniform(0.85, 0.94) * self._size_l - content)
                seconds = min(litres // _PUMP_LPS + 1, REFUEL_STOP_S - 120)
                begin_ms = start_ms + 60_000
                self.events.append(FuelEvent("refuel", litres, begin_ms, begin_ms + 1000 * seconds))

    def _moved(self, kind: str, time_ms: Times) -> Values:
        events = [event for event in self.events if event.kind == kind]
        first = int(time_ms[0])
        litres = np.full(len(time_ms), float(sum(event.litres for event in events if event.end_ms <= first)))
        for event in events:
            if event.end_ms > first:
                litres += event.moved(time_ms)
        return litres
