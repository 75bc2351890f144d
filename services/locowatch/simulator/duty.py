"""What a locomotive is asked to do: an endless sequence of runs, waits and parked spells."""

from collections.abc import Iterator
from random import Random
from typing import Literal

from locowatch.model.batch import Values
from locowatch.simulator.driver import Driver, Train
from locowatch.simulator.line import STATIONS_M
from locowatch.simulator.machine import GRAVITY, Machine

# "shifts" begins parked and cold, and parks between shifts. "busy" begins warm and never stops its engine.
Roster = Literal["shifts", "busy", "parked"]
REFUEL_STOP_S = 600
_STOPS_M = list(STATIONS_M.values())


class Duty:
    def __init__(self, machine: Machine, driver: Driver, roster: Roster, random: Random) -> None:
        self._machine = machine
        self._driver = driver
        self._roster = roster
        self._random = random
        self._station = _STOPS_M.index(driver.position_m)
        self._heading = random.choice((-1, 1))

    def __iter__(self) -> Iterator[Values]:
        driver, uniform = self._driver, self._random.uniform
        while self._roster == "parked":
            yield driver.stand(3600, engine=0)
        while self._roster == "busy":
            yield from self._job()
        yield driver.stand(uniform(300, 1800), engine=0)
        while True:
            yield driver.start_engine()
            yield driver.stand(uniform(600, 1500))
            shift_left_s = uniform(8, 14) * 3600
            while shift_left_s > 0:
                for rows in self._job():
                    shift_left_s -= rows.shape[1]
                    yield rows
            yield driver.stop_engine()
            yield driver.stand(uniform(4, 12) * 3600, engine=0)

    def _job(self) -> Iterator[Values]:
        yield from self._shunt() if self._machine.duty == "shunting" else self._trip()
        yield self._driver.stand(REFUEL_STOP_S, at_pump=True)
        if self._roster == "shifts":
            longest_s = 7200 if self._machine.duty == "shunting" else 3000
            yield self._driver.stand(self._random.uniform(60, longest_s))

    def _shunt(self) -> Iterator[Values]:
        random, driver = self._random, self._driver
        yard_m = _STOPS_M[self._station]
        for _ in range(random.randint(6, 16)):
            mass_t = (
                0
                if random.random() < 0.25
                else round(random.uniform(0.3, 1) ** 2 * 7 * self._machine.continuous_kn)
            )
            train = Train(mass_t, 0.0238, deceleration=0.25, acceleration=random.uniform(0.12, 0.35))
            side = 1 if driver.position_m < yard_m else -1
            cruise = min(random.uniform(8, 30) / 3.6, self._machine.max_speed)
            yield driver.run_to(yard_m + side * random.uniform(100, 800), cruise, train)
            yield driver.stand(random.uniform(30, 240), train_t=mass_t)

    def _trip(self) -> Iterator[Values]:
        random, driver, machine = self._random, self._driver, self._machine
        if machine.duty == "passenger":
            train = Train(56 * random.randint(3, 8), 0.0222, deceleration=0.4, acceleration=0.5)
            cruise = min(120 / 3.6, 0.9 * machine.max_speed)
        else:
            # What the continuous effort keeps moving on the ruling gradient.
            heaviest_t = machine.sections * machine.continuous_kn / (GRAVITY * 0.010)
            train = Train(round(random.uniform(0.4, 0.95) * heaviest_t), 0.0238, 0.2, 0.25)
            cruise = min(80 / 3.6, 0.8 * machine.max_speed)
        # A trip ends before it could have burnt a third of the tank.
        left_s = min(random.uniform(1.5, 3), machine.tank_l / machine.engine_kw) * 3600
        while left_s > 0:
            if not 0 <= self._station + self._heading < len(_STOPS_M):
                self._heading = -self._heading
            self._station += self._heading
            goals = [_STOPS_M[self._station]]
            if random.random() < (0.15 if machine.duty == "passenger" else 0.6):
                signal_m = driver.position_m + random.uniform(0.2, 0.8) * (goals[0] - driver.position_m)
                goals.insert(0, signal_m)
            for goal_m in goals:
                rows = driver.run_to(goal_m, cruise * random.uniform(0.8, 1), train)
                left_s -= rows.shape[1]
                yield rows
                brief = machine.duty == "passenger" or self._roster == "busy"
                yield driver.stand(random.uniform(60, 180 if brief else 1500), train_t=train.mass_t)
