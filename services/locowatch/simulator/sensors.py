"""True values to readings: noise, and sensors that fail."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from locowatch.frames.j1939 import J1939Options
from locowatch.frames.j1939.tables import load_tables
from locowatch.model.batch import Values
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import SENSOR_ERROR
from locowatch.simulator.faults import Effects, Fault
from locowatch.simulator.machine import Machine

# Standard deviations, as a constant and as a share of the value. The first match counts.
_NOISE = {
    "engine_speed_rpm": (0, 0.0015),
    "motor_fan*": (0, 0.003),
    "exhaust_temp_c": (1, 0),
    "brake_resistor*": (0.6, 0),
    "*_temp_c": (0.12, 0),
    "*_kpa": (0, 0.005),
    "battery_voltage_v": (0.04, 0),
    "motor*_current_a": (0, 0.006),
    "*_current_a": (0, 0.003),
    "*_voltage_v": (0, 0.003),
    "generator_power_kw": (0, 0.003),
    "*speed_kmh": (0, 0.002),
    "fuel_rate_lph": (0, 0.01),
    "fuel_level_l": (2, 0),
    "insulation_kohm": (0, 0.02),
    "*_deg": (0.00001, 0),
    "altitude_m": (0.7, 0),
}


@cache
def _gaussian_pool() -> NDArray[np.float32]:
    """Stretches of it serve as noise: drawing each value anew would take a third of a run's time."""
    return np.random.default_rng(0).standard_normal(1 << 20, dtype=np.float32)


@cache
def _bus_steps() -> dict[str, float]:
    """The signals that J1939 carries more coarsely than the catalogue keeps them."""
    return {
        name: parameter.scale
        for group in load_tables(J1939Options())[0].groups
        for name, parameter in group.signals.items()
        if not parameter.fallback and parameter.scale > builtin_catalogue().describe(name).resolution
    }


class Sensors:
    def __init__(self, names: Sequence[str], random: np.random.Generator) -> None:
        self._names = list(names)
        self._random = random
        self._stuck_at: dict[Fault, float] = {}
        noise = [
            next((each for key, each in _NOISE.items() if fnmatchcase(name, key)), (0, 0)) for name in names
        ]
        self._constant, self._share = np.array(noise, dtype=np.float32).T[:, :, np.newaxis]

    def read(self, true: Values, effects: Effects) -> Values:
        """Raw readings, one row for each name."""
        stretches = sliding_window_view(_gaussian_pool(), true.shape[1])
        noise = stretches[self._random.integers(len(stretches), size=len(true))]
        readings: Values = true + noise * (self._constant + self._share * true.astype(np.float32))
        for name, row in zip(self._names, readings, strict=True):
            if name == "fuel_level_l":
                np.maximum(row, 0, out=row)
            elif step := _bus_steps().get(name):
                row[:] = np.rint(row / step) * step
        for fault in effects.faults:
            if not fault.kind.startswith("sensor_"):
                continue
            row = readings[self._names.index(fault.component)]
            failed = fault.growth(effects.time_ms) > 0
            if not failed.any():
                continue
            if fault.kind == "sensor_stuck":
                row[failed] = self._stuck_at.setdefault(fault, row[failed][0])
            elif fault.kind == "sensor_missing":
                row[failed] = np.nan
            else:
                row[failed] = SENSOR_ERROR if fault.size is None else fault.size
        return readings


def signal_names(machine: Machine) -> tuple[str, ...]:
    """The catalogue's signals that this machine has."""
    lacking = ["fuel_level_pct", "radiator_fan_pct", *([] if machine.heating_kw else ["heating_*"])]
    for number in range(machine.motors + 1, 7):
        lacking += (f"motor{number}_*", f"axle{number}_*", f"brake_resistor{number}_*")
    return tuple(name for name in builtin_catalogue() if not any(fnmatchcase(name, key) for key in lacking))
