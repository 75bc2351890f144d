"""The driver and the train's motion: the only part that is computed second by second."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from locowatch.model.batch import Values
from locowatch.simulator import line
from locowatch.simulator.machine import GRAVITY, POWER_EXPONENT, Machine

NOTCHES = 8
# The dynamic brake gives its full current above this share of the top speed, and fades below it.
BRAKE_KNEE = 0.25
_BRAKE_EFFORT = 0.45
_ROTATING_MASS = 1.06
_DECISION_S = 3
_LOOK_AHEAD_S = 600
# A train that cannot get on is given up, so that no fault makes a run endless.
_LONGEST_RUN_S = 4 * 3600
_GRADIENTS: list[float] = line.GRADIENTS.tolist()

# For a first second and a count: the share of power, and of starting effort, left in each of those seconds.
Ability = Callable[[int, int], tuple[list[float], list[float]]]


class Motion(NamedTuple):
    """One value a second."""

    speed: Values
    """In m/s."""
    position_m: Values
    throttle: Values
    level: Values
    """How far the engine has followed the controller, from 0 to 1."""
    dynamic_brake: Values
    air_brake: Values
    engine: Values
    """0 when off, 1 when running, and the share of idle speed while it starts or stops."""
    train_t: Values
    at_pump: Values
    """1 in the first second of a stop that is long enough to refuel."""


class Train(NamedTuple):
    mass_t: float
    drag: float
    """b in a running resistance of 1.5 + b·(V/10)² per mille, with V in km/h."""
    deceleration: float
    acceleration: float
    """The most that the driver asks for."""


class Driver:
    """Each method returns the seconds that it took, as an array with the rows of `Motion`."""

    def __init__(self, machine: Machine, position_m: float, ability: Ability) -> None:
        self._machine = machine
        self._ability = ability
        self._second = 0
        self.position_m = position_m

    def stand(
        self, seconds: float, *, engine: float = 1, train_t: float = 0, at_pump: bool = False
    ) -> Values:
        rows = np.zeros((len(Motion._fields), int(seconds)))
        motion = Motion(*rows)
        motion.position_m[:], motion.engine[:], motion.train_t[:] = self.position_m, engine, train_t
        motion.at_pump[:1] = at_pump
        self._second += int(seconds)
        return rows

    def start_engine(self) -> Values:
        return self._turn_engine([0.2, 0.25, 0.25, 0.25, 0.5, 0.8])

    def stop_engine(self) -> Values:
        return self._turn_engine([0.6, 0.3, 0.1])

    def _turn_engine(self, shares: list[float]) -> Values:
        rows = self.stand(len(shares))
        Motion(*rows).engine[:] = shares
        return rows

    def run_to(self, goal_m: float, cruise: float, train: Train) -> Values:
        """From rest to rest, at `cruise` m/s where the power allows."""
        machine = self._machine
        own_t = machine.mass_t * machine.sections
        weight_kn = (own_t + train.mass_t) * GRAVITY
        inertia_t = (own_t + train.mass_t) * _ROTATING_MASS
        rolling_kn = GRAVITY * (2.2 * own_t + 1.5 * train.mass_t) / 1000
        drag = GRAVITY * (0.035 * own_t + train.drag * train.mass_t) * 0.36**2 / 1000
        rim_kw = machine.generator_kw * machine.efficiency * machine.sections
        starting_kn = machine.starting_kn * machine.sections
        knee = BRAKE_KNEE * machine.max_speed
        position = self.position_m
        heading = 1.0 if goal_m > position else -1.0
        remaining = abs(goal_m - position)
        speed = level = throttle = brake = air = 0.0
        stopping = False
        power: list[float] = []
        pull: list[float] = []
        log: list[float] = []

        for second in range(_LONGEST_RUN_S):
            ahead = second % _LOOK_AHEAD_S
            if not ahead:
                power, pull = self._ability(self._second + second, _LOOK_AHEAD_S)
            slope = heading * _GRADIENTS[int(position / line.STEP_M)]
            resistance = rolling_kn + drag * speed * speed + weight_kn * slope
            full_kn = rim_kw * power[ahead] / (speed + 1e-3)
            if second % _DECISION_S == 0:
                # The driver shuts off in good time, and coasts up to the braking point.
                to_brake = remaining - speed * speed / (2 * train.deceleration)
                stopping = stopping or to_brake < speed * _DECISION_S
                wanted = resistance + inertia_t * min((cruise - speed) / 25, train.acceleration)
                if stopping:
                    wanted = resistance - inertia_t * speed * speed / (2 * max(remaining, 0.5))
                if stopping or wanted <= 0 or (to_brake < 10 * speed and speed > 0.5 * cruise):
                    throttle = 0.0
                else:
                    needed = max((wanted / (full_kn + 1e-3)) ** (1 / POWER_EXPONENT), wanted / starting_kn)
                    if needed > throttle + 0.7 / NOTCHES or (speed < 0.5 * cruise and needed > throttle):
                        throttle = min(throttle + 1 / NOTCHES, 1.0)
                    elif needed < throttle - 0.7 / NOTCHES:
                        throttle -= 1 / NOTCHES
                brake = air = 0.0
                if wanted < 0 and (stopping or speed > cruise + 0.5):
                    air = -wanted
                    if level == 0 and speed > 0.4 * knee:
                        available = _BRAKE_EFFORT * starting_kn * min(speed / knee, knee / speed)
                        brake = min(math.floor(NOTCHES * air / available) / NOTCHES, 1.0)
                        air -= brake * available
            if level != throttle:
                level = min(level + 0.04, throttle) if level < throttle else max(level - 0.2, throttle)
            force = -resistance - air
            if level:
                force += min(full_kn * level**POWER_EXPONENT, starting_kn * pull[ahead] * level)
            elif brake and speed:
                force -= brake * _BRAKE_EFFORT * starting_kn * min(speed / knee, knee / speed)
            speed += force / inertia_t
            if speed < 0.1 and stopping:
                break
            if speed < 0:
                speed = 0.0
            remaining -= speed
            position += heading * speed
            log += (speed, position, throttle, level, brake, air > 0.05 * inertia_t, 1.0, train.mass_t, 0.0)

        self.position_m = position
        rows = np.array(log, dtype=float).reshape(-1, len(Motion._fields)).T
        self._second += rows.shape[1]
        return rows
