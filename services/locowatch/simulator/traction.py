"""The electric transmission: generator, motors, dynamic brake, axles and their cooling."""

import numpy as np

from locowatch.model.batch import Values
from locowatch.simulator.driver import BRAKE_KNEE, Motion
from locowatch.simulator.faults import FANS, Effects
from locowatch.simulator.lag import Lags
from locowatch.simulator.machine import EFFORT_EXPONENT, POWER_EXPONENT, Machine

# The field is weakened from the speed at which full power reaches this share of the voltage limit.
_WEAKENING_VOLTAGE = 0.8
_BRAKE_CURRENT = 0.72
_FAN_RPM = 2900


def _numbered(name: str, rows: Values) -> dict[str, Values]:
    return {name.format(n): row for n, row in enumerate(rows, 1)}


class Traction:
    def __init__(self, machine: Machine, random: np.random.Generator) -> None:
        self._machine = machine
        self._lags = Lags()
        shape = (machine.motors, 1)
        self._motor_shares = random.uniform(0.97, 1.03, shape)
        self._wheel_sizes = random.uniform(0.997, 1.003, shape)
        self._cooling = random.uniform(0.95, 1.05, shape)
        self._insulation_kohm = random.uniform(8000, 30000)
        self._bogies = np.arange(machine.motors) * FANS // machine.motors

    def signals(self, motion: Motion, ambient: Values, effects: Effects) -> dict[str, Values]:
        machine, motors = self._machine, self._machine.motors
        effort, current, voltage = self._generator(motion, effects)
        # Wheels lose their grip in bursts, between which the protection catches them.
        burst = effects.time_ms // 1000 % 20 < 12
        slip = effects.sizes("wheel_slip", motors) * (burst & (motion.level > 0))
        slowing = (motion.dynamic_brake > 0) | (motion.air_brake > 0)
        slide = effects.sizes("wheel_slide", motors) * (burst & slowing)

        shares = self._motor_shares * (1 - effects.sizes("motor_imbalance", motors))
        shares = shares * (1 - effects.sizes("motor_open_circuit", motors))
        pulling = shares / (1 + slip / 60)
        pulling *= current * (1 - effects.size("current_leakage")) / np.maximum(pulling.sum(axis=0), 1e-9)
        fade = np.minimum(motion.speed / (BRAKE_KNEE * machine.max_speed), 1)
        brake_a = _BRAKE_CURRENT * machine.max_current_a / motors
        braking = shares * (1 - effects.sizes("brake_open_circuit", motors)) * (motion.dynamic_brake * fade)
        motor_a = pulling + brake_a * braking * (1 - slide)

        running = motion.engine >= 1
        fan_drive = running * (0.5 + 0.5 * np.maximum(motion.level, motion.dynamic_brake))
        fans = (1 - effects.sizes("fan_failure", FANS)) * fan_drive
        resistor_rise = 380 * braking**2 + effects.sizes("brake_resistor_hot", motors) * (braking > 0)
        signals = {
            "tractive_effort_kn": effort,
            "generator_current_a": current,
            "generator_voltage_v": voltage,
            "generator_power_kw": current * voltage / 1000,
            "throttle_pct": 100 * motion.throttle,
            "dynamic_brake_pct": 100 * motion.dynamic_brake,
            **_numbered("motor{}_current_a", motor_a),
            **_numbered("axle{}_speed_kmh", 3.6 * motion.speed * self._wheel_sizes * (1 - slide) + slip),
            **_numbered("motor_fan{}_speed_rpm", _FAN_RPM * fans),
            **_numbered(
                "brake_resistor{}_temp_c", self._lags.follow("resistors", ambient + resistor_rise, 45)
            ),
        }
        return signals | self._temperatures(motion, ambient, effects, current, motor_a)

    def _generator(self, motion: Motion, effects: Effects) -> tuple[Values, Values, Values]:
        """Effort, current and voltage: on the hyperbola, unless the current limit holds the power back."""
        machine = self._machine
        max_a, max_v = machine.max_current_a, machine.max_voltage_v
        offered_kw = machine.generator_kw * effects.power_share() * motion.level**POWER_EXPONENT
        limit_kn = machine.starting_kn * effects.effort_share(machine.motors) * motion.level
        effort = np.minimum(offered_kw * machine.efficiency / (motion.speed + 1e-3), limit_kn)

        weakening_a = 1000 * machine.generator_kw / (_WEAKENING_VOLTAGE * max_v)
        weakening_kn = machine.starting_kn * (weakening_a / max_a) ** EFFORT_EXPONENT
        weakening = np.maximum(motion.speed * weakening_kn / (machine.generator_kw * machine.efficiency), 1)
        current = max_a * np.minimum(
            (effort / machine.starting_kn) ** (1 / EFFORT_EXPONENT) * weakening**0.7, 1
        )
        copper_kw = 0.05 * max_v * current**2 / max_a / 1000
        watts = 1000 * np.minimum(effort * motion.speed / machine.efficiency + copper_kw, offered_kw)
        current = np.maximum(current, watts / max_v)

        # A failed regulator slides the working point along the hyperbola, past one of its limits.
        loaded = motion.level > 0.3
        current = np.where(loaded, effects.towards("over_current", current, max_a), current)
        voltage = watts / np.maximum(current, 1e-9)
        voltage = np.where(loaded, effects.towards("over_voltage", voltage, max_v), voltage)
        return effort, watts / np.maximum(voltage, 1e-9), voltage

    def _temperatures(
        self, motion: Motion, ambient: Values, effects: Effects, current: Values, motor_a: Values
    ) -> dict[str, Values]:
        machine, motors, follow = self._machine, self._machine.motors, self._lags.follow
        running = motion.engine >= 1
        rated_a = machine.max_current_a * (machine.continuous_kn / machine.starting_kn) ** (
            1 / EFFORT_EXPONENT
        )
        heat = (current / rated_a) ** 2
        blocked = 1 + 1.5 * effects.sizes("fan_failure", FANS)[self._bogies]
        motor_rise = 90 * (motor_a * motors / rated_a) ** 2 * blocked * self._cooling
        motor_rise += (8 + effects.sizes("motor_hot", motors)) * running
        windings = follow("motors", ambient + motor_rise, np.where(running, 1200, 4000))
        rolling = np.minimum(motion.speed, 1)
        bearing_rise = 30 * self._cooling * (motion.speed / machine.max_speed) + 0.12 * (windings - ambient)
        bearing_rise += effects.sizes("bearing_hot", motors) * rolling
        bearings = follow("bearings", ambient + bearing_rise, np.where(rolling > 0, 600, 1800))
        generator_rise = 75 * heat + (20 + effects.size("generator_hot")) * running
        rectifier_rise = 35 * current / rated_a + (12 + effects.size("rectifier_hot")) * running

        # Insulation resistance falls as the windings warm, and decays by ratios, not by steps.
        insulation = self._insulation_kohm * np.exp((40 - windings.mean(axis=0)) / 90)
        for fault in (*effects.of_kind("insulation_drift"), *effects.of_kind("insulation_low")):
            insulation = insulation * (fault.full_size / self._insulation_kohm) ** fault.growth(
                effects.time_ms
            )
        return {
            "generator_winding_temp_c": follow(
                "generator", ambient + generator_rise, np.where(running, 900, 4000)
            ),
            "rectifier_temp_c": follow("rectifier", ambient + rectifier_rise, np.where(running, 150, 1200)),
            "insulation_kohm": insulation,
            **_numbered("motor{}_temp_c", windings),
            **_numbered("motor{}_bearing_temp_c", bearings),
        }
