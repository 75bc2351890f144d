"""Spells of idling, and the stops of a moving train."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from locowatch.fuel.meter.amounts import MOVING_KMH, Flow, Scene
from locowatch.fuel.meter.results import FuelEvent
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS

_LONG_IDLE_MS = 10 * MINUTE_MS
_LINE_SPEED_KMH = 20
_LONGEST_STOP_MS = 2 * HOUR_MS
_LONGEST_RESTART_MS = 15 * MINUTE_MS
# The speed before a stop is the highest in the last five minutes, and the burn per metre that of the last 15.
_BRAKING_MS = 5 * MINUTE_MS
_APPROACH_MS = 15 * MINUTE_MS


@dataclass(slots=True)
class _Spell:
    event: FuelEvent
    burnt_ul: int = 0
    metered: bool = True
    degrees: float = 0.0
    readings: int = 0

    def add(self, flow: Flow) -> None:
        self.burnt_ul += flow.metered_ul
        self.metered &= flow.metered_ms == flow.data_ms

    @property
    def volume_ml(self) -> int | None:
        return round(self.burnt_ul / 1000) if self.metered else None


@dataclass(slots=True)
class Idling:
    spell: _Spell | None = None
    last_ms: int = 0

    def tick(self, time_ms: int, flow: Flow, scene: Scene) -> list[FuelEvent]:
        idle = flow.idle_ms > 0 and flow.idle_ms == flow.data_ms and not flow.gap_ms
        too_long = self.spell and time_ms - self.spell.event.start_ms > DAY_MS
        over = self.finish() if self.spell and (not idle or too_long) else []
        if idle:
            spell = self.spell = self.spell or _Spell(_event_at("idle", time_ms - flow.idle_ms, scene))
            spell.add(flow)
            self.last_ms = time_ms
            if not math.isnan(scene.ambient_temp_c):
                spell.degrees += scene.ambient_temp_c
                spell.readings += 1
        return over

    def finish(self) -> list[FuelEvent]:
        spell, end_ms = self.spell, self.last_ms
        self.spell, self.last_ms = None, 0
        if spell is None or end_ms - spell.event.start_ms < _LONG_IDLE_MS:
            return []
        ambient_c = round(spell.degrees / spell.readings, 1) if spell.readings else None
        return [replace(spell.event, end_ms=end_ms, volume_ml=spell.volume_ml, ambient_c=ambient_c)]


@dataclass(slots=True)
class Stops:
    approach: list[tuple[int, float, int, int]] = field(default_factory=list)
    """For each of the last minutes in motion: its start, top speed, microlitres and millimetres."""
    stop: _Spell | None = None
    restart: _Spell | None = None
    ul_per_mm: float = 0.0

    def tick(self, time_ms: int, flow: Flow, scene: Scene) -> list[FuelEvent]:
        speed = scene.speed_kmh
        if flow.gap_ms or math.isnan(speed):
            over = self.finish()
            self.approach = []
            return over
        if speed > MOVING_KMH:
            return self._run(time_ms, flow, speed)
        over = self.finish() if self.restart else []
        if self.approach:
            self._halt(time_ms, scene)
        elif self.stop:
            self.stop.add(flow)
            if time_ms - self.stop.event.start_ms > _LONGEST_STOP_MS:
                self.stop = None
        return over

    def finish(self) -> list[FuelEvent]:
        restart = self.restart
        self.stop, self.restart, self.ul_per_mm = None, None, 0.0
        if restart is None:
            return []
        extra_ml = restart.volume_ml
        return [replace(restart.event, restart_ml=extra_ml and max(0, extra_ml))]

    def _halt(self, time_ms: int, scene: Scene) -> None:
        minutes, self.approach = self.approach, []
        speed = max(each[1] for each in minutes if each[0] >= minutes[-1][0] - _BRAKING_MS)
        if speed >= _LINE_SPEED_KMH:
            # The minutes of braking burn next to nothing, and say nothing of the run.
            steady = [each for each in minutes if each[1] >= 0.9 * speed]
            self.ul_per_mm = sum(each[2] for each in steady) / max(1, sum(each[3] for each in steady))
            event = _event_at("stop", time_ms, scene)
            self.stop = _Spell(replace(event, speed_kmh=round(speed, 1), mass_t=_known(scene.train_mass_t)))

    def _run(self, time_ms: int, flow: Flow, speed: float) -> list[FuelEvent]:
        minute_ms = time_ms - time_ms % MINUTE_MS
        if self.approach and self.approach[-1][0] == minute_ms:
            _, top, burnt, distance = self.approach.pop()
        else:
            self.approach = [each for each in self.approach if each[0] > minute_ms - _APPROACH_MS]
            top, burnt, distance = 0.0, 0, 0
        self.approach.append(
            (minute_ms, max(top, speed), burnt + flow.metered_ul, distance + flow.distance_mm)
        )
        if stop := self.stop:
            self.stop, self.restart = (
                None,
                _Spell(replace(stop.event, end_ms=time_ms, volume_ml=stop.volume_ml)),
            )
        if restart := self.restart:
            restart.add(flow)
            restart.burnt_ul -= round(self.ul_per_mm * flow.distance_mm)
            regained = speed >= 0.95 * (restart.event.speed_kmh or 0)
            if regained or time_ms - restart.event.end_ms >= _LONGEST_RESTART_MS:
                return self.finish()
        return []


def _event_at(kind: Literal["idle", "stop"], time_ms: int, scene: Scene) -> FuelEvent:
    return FuelEvent(kind, time_ms, time_ms, None, _known(scene.latitude_deg), _known(scene.longitude_deg))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
