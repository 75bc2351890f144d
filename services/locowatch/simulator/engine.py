"""The diesel engine: speed, load, burn, temperatures and pressures."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Values
from locowatch.simulator.driver import Motion
from locowatch.simulator.faults import Effects
from locowatch.simulator.lag import Lags
from locowatch.simulator.machine import Machine

_GENERATOR_EFFICIENCY = 0.95
# A Willans line: fuel for the power in the cylinders, which is the shaft's and the friction's.
_LITRES_PER_KWH = 0.188 / 0.84
# Shares of rated power at rated speed.
_FRICTION, _FANS_AND_PUMPS, _COMPRESSOR = 0.11, 0.04, 0.008
# Controller levels whose engine speed the train heating and the dynamic brake's fans need.
_HEATING_LEVEL, _BRAKING_LEVEL = 0.45, 0.35


class Engine:
    def __init__(self, machine: Machine, random: np.random.Generator, thirst: float) -> None:
        self._machine = machine
        self._lags = Lags()
        self._thermostat_c = random.uniform(81, 83)
        self._oil_pump = random.uniform(0.96, 1.04)
        self._turbo = random.uniform(0.96, 1.04)
        self._litres_per_kwh = _LITRES_PER_KWH * random.uniform(0.98, 1.02) * thirst
        self._hours = random.uniform(3000, 30_000)

    def signals(
        self, motion: Motion, ambient: Values, effects: Effects, loads: Mapping[str, Values]
    ) -> dict[str, Values]:
        """`loads` holds the signals of the transmission and the auxiliaries."""
        machine, follow = self._machine, self._lags.follow
        running = motion.engine >= 1
        level = np.maximum(motion.level, _BRAKING_LEVEL * (motion.dynamic_brake > 0))
        electric_kw = loads["generator_power_kw"]
        if machine.heating_kw:
            level = np.maximum(level, _HEATING_LEVEL * (loads["heating_voltage_v"] > 0))
            electric_kw = electric_kw + loads["heating_voltage_v"] * loads["heating_current_a"] / 1000
        governed = machine.idle_rpm + level * (machine.rated_rpm - machine.idle_rpm)
        rpm = effects.towards("engine_overspeed", governed, machine.rated_rpm) * running
        rpm += machine.idle_rpm * motion.engine * ~running
        pace = rpm / machine.rated_rpm

        load = electric_kw / _GENERATOR_EFFICIENCY / machine.engine_kw
        load = (load + _FANS_AND_PUMPS * pace**2 + _COMPRESSOR * loads["compressor"]) * running
        starved = effects.size("boost_low")
        coolant, aux_coolant, oil = self._fluids(running, load, ambient, effects)
        friction = _FRICTION * pace**2 * (1 + np.maximum(70 - oil, 0) / 120)
        burn = (load + friction) * running * machine.engine_kw * self._litres_per_kwh * (1 + 0.1 * starved)

        leak = (1 - effects.size("oil_pressure_low")) * (1 - effects.size("oil_pressure_drift"))
        pumped = (110 + 275 * pace) * self._oil_pump * np.exp(0.008 * (92 - oil))
        circulating = 60 * motion.engine + 130 * pace**2 + np.maximum(coolant - 50, 0)
        boost = 240 * self._turbo * load**1.2 * (1 - starved)
        flame = (
            170 + 360 * load**0.6 * (1 + 0.25 * starved) + 0.8 * (ambient - 20) + effects.size("exhaust_hot")
        )
        exhaust = follow("exhaust", np.where(running, flame, coolant), np.where(running, 20, 500))
        hours = self._hours + np.cumsum(running) / 3600
        self._hours = hours[-1]
        return {
            "engine_speed_rpm": rpm,
            "engine_load_pct": np.minimum(100 * load, 100),
            "engine_hours_h": hours,
            "coolant_temp_c": coolant,
            "aux_coolant_temp_c": aux_coolant,
            "coolant_pressure_kpa": circulating * (1 - effects.size("coolant_pressure_low")),
            "oil_temp_c": oil,
            "oil_pressure_kpa": np.minimum(pumped, 650) * motion.engine * leak,
            "boost_pressure_kpa": follow("boost", boost, 6),
            "exhaust_temp_c": exhaust,
            "fuel_rate_lph": burn,
        }

    def _fluids(
        self, running: NDArray[np.bool_], load: Values, ambient: Values, effects: Effects
    ) -> tuple[Values, Values, Values]:
        """Main coolant, auxiliary coolant and oil temperature."""
        follow = self._lags.follow
        # A preheater keeps the worst of the frost out of a parked engine.
        parked = ambient + 0.7 * np.maximum(10 - ambient, 0)
        time_constant = np.where(running, 150 + 400 * (1 - np.minimum(load, 1)) ** 2, 9000)
        # The thermostat holds its band until the radiator is fully open, and then the weather decides.
        held = self._thermostat_c + 15.5 * load + 0.03 * (ambient - 20)
        main = np.maximum(held, ambient + 63 * load)
        main += effects.size("radiator_drift") * (0.35 + 0.65 * load)
        main += effects.size("coolant_overheat") * (1 - 0.2 * load)
        aux = np.maximum(44 + 16 * load + 0.1 * (ambient - 20), ambient + 28 * load)
        aux += effects.size("aux_coolant_overheat")
        coolant = follow("coolant", np.where(running, main, parked), time_constant)
        oil = 0.7 * coolant + 20 + 5 * load + effects.size("oil_overheat")
        oil = np.minimum(oil, coolant + 5 + effects.size("oil_overheat"))
        return (
            coolant,
            follow("aux_coolant", np.where(running, aux, parked), time_constant),
            follow("oil", np.where(running, oil, coolant), np.where(running, 300, 2000)),
        )
