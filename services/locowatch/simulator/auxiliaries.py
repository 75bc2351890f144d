"""Battery, 400 V network, train heating and compressed air."""

import numpy as np

from locowatch.model.batch import Values
from locowatch.simulator.driver import Motion
from locowatch.simulator.faults import Effects
from locowatch.simulator.lag import Lags
from locowatch.simulator.machine import Machine

_HEATING_V = 3000
_CUT_IN_KPA, _CUT_OUT_KPA = 750, 900
# In kPa a second; the losses are those at the cut-out pressure.
_DELIVERY, _OWN_LOSS, _TRAIN_LOSS, _BRAKE_USE = 3.0, 0.08, 0.2, 0.5
_AIR_STEP_S = 5


class Auxiliaries:
    def __init__(self, machine: Machine, random: np.random.Generator, *, warm: bool) -> None:
        self._machine = machine
        self._lags = Lags()
        self._charging_v = random.uniform(27.7, 28.3)
        self._network_v = random.uniform(396, 402)
        self._air_kpa = random.uniform(_CUT_IN_KPA, _CUT_OUT_KPA) if warm else random.uniform(100, 400)
        self._pumping = False

    def signals(self, motion: Motion, ambient: Values, effects: Effects) -> dict[str, Values]:
        running = motion.engine >= 1
        cranking = (motion.engine > 0.15) & (motion.engine < 0.28)
        charging = running * (1 - effects.size("no_charging"))
        # With the engine running and no charge, the controls drain the battery within hours.
        settled = np.where(running, 21.5 + 3.9 * charging, 24.8)
        resting = self._lags.follow("battery", settled, np.where(running, 7200, 30_000))
        battery = resting - effects.size("flat_battery") - 0.9 * running - 4.5 * cranking
        air_kpa, compressor = self._air(motion, effects)
        signals = {
            "battery_voltage_v": battery + (self._charging_v - battery) * charging,
            "aux_voltage_v": (self._network_v - 3 * compressor)
            * running
            * (1 - effects.size("aux_voltage_low")),
            "main_reservoir_kpa": air_kpa,
            "compressor": compressor,
        }
        if self._machine.heating_kw:
            demand = np.clip((18 - ambient) / 45, 0, 1) * np.minimum(motion.train_t / 600, 1)
            supply = (running & (motion.train_t > 0) & (ambient < 12)) * (1 - effects.size("heating_failure"))
            signals["heating_voltage_v"] = _HEATING_V * supply
            signals["heating_current_a"] = 1000 * self._machine.heating_kw / _HEATING_V * demand * supply
        return signals

    def _air(self, motion: Motion, effects: Effects) -> tuple[Values, Values]:
        """Reservoir pressure, and whether the compressor runs. The governor switches, so this is stepped."""
        loss = _OWN_LOSS + _TRAIN_LOSS * (motion.train_t > 0) + _BRAKE_USE * motion.air_brake
        kept = np.exp(-_AIR_STEP_S * (loss + effects.size("air_leak")) / _CUT_OUT_KPA)
        delivery = _AIR_STEP_S * _DELIVERY * (motion.engine >= 1) * (1 - effects.size("weak_compressor"))
        kpa, pumping = self._air_kpa, self._pumping
        pressures, pumped = [kpa], []
        for share, added in zip(kept[::_AIR_STEP_S].tolist(), delivery[::_AIR_STEP_S].tolist(), strict=True):
            pumping = kpa < (_CUT_OUT_KPA - 5 if pumping else _CUT_IN_KPA)
            kpa = kpa * share + added * pumping
            pressures.append(kpa)
            pumped.append(pumping and added > 0)
        self._air_kpa, self._pumping = kpa, pumping
        steps = np.arange(len(loss)) / _AIR_STEP_S
        pressure = np.interp(steps, np.arange(len(pressures)), pressures)
        return pressure, np.repeat(np.array(pumped, dtype=float), _AIR_STEP_S)
