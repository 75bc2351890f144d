"""A simulated locomotive section, sampled once a second."""

from collections.abc import Iterable
from random import Random
from typing import NamedTuple, get_args

import numpy as np

from locowatch.model.base import suggestion
from locowatch.model.batch import ActiveCode, Batch, CodeReport, Times, Values, merge
from locowatch.model.errors import InputError
from locowatch.model.profiles import ClassProfile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.times import DAY_MS
from locowatch.model.validation import validate
from locowatch.simulator import line
from locowatch.simulator.auxiliaries import Auxiliaries
from locowatch.simulator.driver import Driver, Motion
from locowatch.simulator.duty import Duty, Roster
from locowatch.simulator.engine import Engine
from locowatch.simulator.faults import Effects, Fault, active_codes, checked
from locowatch.simulator.machine import Machine
from locowatch.simulator.sensors import Sensors, signal_names
from locowatch.simulator.tank import FuelEvent, Tank
from locowatch.simulator.traction import Traction

# Time is always computed in blocks of this length, so the samples cannot depend on how they are asked for.
_BLOCK_S = 3600
_TRUTH_ONLY = ("tank_l", "burnt_l", "refuelled_l", "drained_l", "distance_km", "tractive_effort_kn")


class Run(NamedTuple):
    samples: Batch
    """Validated, as an agent would have sampled them."""
    truth: Batch
    """Every second's signals before the sensors, and the quantities that no sensor gives."""


class Locomotive:
    """The same arguments give the same samples. Sections that differ only in `section` move together."""

    def __init__(
        self,
        profile: ClassProfile,
        *,
        seed: int = 0,
        start_ms: int = 1_767_225_600_000,
        faults: Iterable[Fault] = (),
        roster: Roster = "shifts",
        home: str = "Vilnius",
        section: int = 0,
        ambient_c: float | None = None,
        slosh: float = 0.04,
        thirst: float = 1.0,
    ) -> None:
        machine = self._machine = Machine.of(profile)
        if home not in line.STATIONS_M:
            raise InputError(f"unknown station {home!r}; {suggestion(home, line.STATIONS_M)}")
        if roster not in get_args(Roster):
            raise InputError(f"unknown roster {roster!r}; {suggestion(roster, get_args(Roster))}")
        if not 0 <= section < machine.sections:
            raise InputError(f"section must be from 0 to {machine.sections - 1} for class {profile.id!r}")
        if seed < 0:
            raise InputError("seed must not be negative")
        self.profile = profile
        self.names = signal_names(machine)
        self.start_ms = start_ms
        # The time of the next sample.
        self.time_ms = start_ms
        self._train_faults = [checked(fault, machine, self.names) for fault in faults]
        self.faults = tuple(fault for fault in self._train_faults if fault.section == section)
        self._ambient_c = ambient_c

        driver = Driver(machine, line.STATIONS_M[home], self._ability)
        self._duty = iter(Duty(machine, driver, roster, Random(seed)))
        randoms = np.random.default_rng([seed, section]).spawn(5)
        self._traction = Traction(machine, randoms[0])
        self._auxiliaries = Auxiliaries(machine, randoms[1], warm=roster == "busy")
        self._engine = Engine(machine, randoms[2], thirst)
        self._tank = Tank(machine, randoms[3], slosh)
        self._sensors = Sensors(self.names, randoms[4])
        self._planned: Values = np.empty((len(Motion._fields), 0))
        self._distance_km = 0.0
        self._block = Run(Batch.empty(), Batch.empty())
        self._block_end_ms = start_ms

    def run(self, seconds: int) -> Batch:
        """The next samples."""
        return merge([piece.samples for piece in self._advance(seconds)])

    def run_with_truth(self, seconds: int) -> Run:
        pieces = self._advance(seconds)
        return Run(merge([each.samples for each in pieces]), merge([each.truth for each in pieces]))

    @property
    def opening_l(self) -> float:
        """What the tank held before the first second."""
        return self._tank.opening_l

    @property
    def fuel_events(self) -> list[FuelEvent]:
        """The refuels and drains that have begun so far."""
        return [event for event in self._tank.events if event.start_ms < self.time_ms]

    def active_codes(self, time_ms: int) -> dict[str, tuple[ActiveCode, ...]]:
        return active_codes(self.faults, time_ms)

    def _advance(self, seconds: int) -> list[Run]:
        if seconds < 0 or seconds != int(seconds):
            raise InputError(f"a run takes a whole number of seconds from 0, not {seconds}")
        stop_ms = self.time_ms + 1000 * int(seconds)
        pieces = []
        while self.time_ms < stop_ms:
            if self.time_ms == self._block_end_ms:
                self._block = self._next_block()
            until_ms = min(stop_ms, self._block_end_ms)
            samples, truth = (batch.between(self.time_ms, until_ms) for batch in self._block)
            pieces.append(Run(samples, truth))
            self.time_ms = until_ms
        return pieces

    def _next_block(self) -> Run:
        time_ms = self._block_end_ms + 1000 * np.arange(_BLOCK_S, dtype=np.int64)
        self._block_end_ms += 1000 * _BLOCK_S
        effects = Effects(self.faults, time_ms)
        motion, ambient = self._next_motion(), self._weather(time_ms)
        true = self._traction.signals(motion, ambient, effects)
        true |= self._auxiliaries.signals(motion, ambient, effects)
        true |= self._engine.signals(motion, ambient, effects, true)
        true |= self._tank.signals(motion, ambient, effects, true["fuel_rate_lph"])
        true["latitude_deg"], true["longitude_deg"], true["altitude_m"] = line.locate(motion.position_m)
        true["speed_kmh"], true["ambient_temp_c"] = 3.6 * motion.speed, ambient
        true["train_mass_t"] = motion.train_t
        true["distance_km"] = self._distance_km + np.cumsum(motion.speed) / 1000
        self._distance_km = true["distance_km"][-1]
        truth = Batch.from_columns(time_ms, {name: true[name] for name in (*self.names, *_TRUTH_ONLY)})

        readings = self._sensors.read(truth.values[: len(self.names)], effects)
        if effects.of_kind("data_gap"):
            logged = effects.size("data_gap") == 0
            time_ms, readings = time_ms[logged], readings[:, logged]
        raw = Batch(time_ms, self.names, readings, self._reports(time_ms, effects))
        return Run(validate(raw, builtin_catalogue()), truth)

    def _next_motion(self) -> Motion:
        pieces = [self._planned]
        while sum(piece.shape[1] for piece in pieces) < _BLOCK_S:
            pieces.append(next(self._duty))
        rows = np.hstack(pieces) if len(pieces) > 1 else self._planned
        self._planned = rows[:, _BLOCK_S:]
        return Motion(*np.ascontiguousarray(rows[:, :_BLOCK_S]))

    def _ability(self, first_second: int, count: int) -> tuple[list[float], list[float]]:
        """The train feels the faults of every section."""
        if not self._train_faults:
            return [1.0] * count, [1.0] * count
        time_ms = self.start_ms + 1000 * np.arange(first_second, first_second + count, dtype=np.int64)
        sections = [
            Effects((fault for fault in self._train_faults if fault.section == section), time_ms)
            for section in range(self._machine.sections)
        ]
        power = np.mean([each.power_share() for each in sections], axis=0)
        effort = np.mean([each.effort_share(self._machine.motors) for each in sections], axis=0)
        return power.tolist(), effort.tolist()

    def _weather(self, time_ms: Times) -> Values:
        """Lithuania's seasons and passing fronts, or the given mean, with the swing of day and night."""
        days = time_ms / DAY_MS
        mean: Values | float | None = self._ambient_c
        if mean is None:
            mean = 7 - 11.5 * np.cos(2 * np.pi * (days - 20) / 365.25) + 4 * np.sin(days * 0.7)
        ambient: Values = mean + 3 * np.cos(2 * np.pi * (days - 0.55))
        return ambient

    def _reports(self, time_ms: Times, effects: Effects) -> tuple[CodeReport, ...]:
        """Both sources report at the start of each block, and whenever their codes change."""
        edges = [0, *(edge for each in effects.faults for edge in (each.full_ms, each.end_ms) if edge)]
        rows = np.unique(np.searchsorted(time_ms, edges))
        reports = []
        last: dict[str, tuple[ActiveCode, ...]] = {}
        for moment in time_ms[rows[rows < len(time_ms)]].tolist():
            now = self.active_codes(moment)
            reports += [
                CodeReport(moment, key, codes) for key, codes in now.items() if last.get(key) != codes
            ]
            last = now
        return tuple(reports)
