"""Runs the parts of the meter in step, and keeps their state.

Rows are summed with numpy into hours and into ticks of ten seconds. Only the ticks are walked in Python.
"""

import logging
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config

from locowatch.fuel.meter.alarms import DrainAlarms
from locowatch.fuel.meter.amounts import Flow, Integrator, Scene
from locowatch.fuel.meter.book import Book, Bookkeeper
from locowatch.fuel.meter.results import FuelEvent, HourTotals
from locowatch.fuel.meter.setup import MeterSetup
from locowatch.fuel.meter.standing import Idling, Stops
from locowatch.fuel.meter.tank import Tank, TankState, as_event
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch
from locowatch.model.times import HOUR_MS, MINUTE_MS, SECOND_MS

log = logging.getLogger(__name__)

_TICK_MS = 10 * SECOND_MS
# A drain that goes on for this long raises its alarm before it is over.
_ALARM_AFTER_MS = 20 * MINUTE_MS

# The time of its last row, and its flow, scene and level readings so far.
_Tick = tuple[int, list[int], list[float], list[float]]


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass(slots=True)
class _State:
    version: Literal[1] = 1
    integrator: Integrator = field(default_factory=Integrator)
    tick: _Tick | None = None
    tank: TankState = field(default_factory=TankState)
    book: Book = field(default_factory=Book)
    idling: Idling = field(default_factory=Idling)
    stops: Stops = field(default_factory=Stops)
    alarms: DrainAlarms = field(default_factory=DrainAlarms)


_CODEC = TypeAdapter(_State)


class Meter:
    """`events`, `alarms` and `hours()` hold what has been decided since it was made."""

    def __init__(self, setup: MeterSetup, state: bytes | None = None) -> None:
        self._setup, self._state = setup, _restore(state)
        self._book = Bookkeeper(setup, self._state.book)
        self._tank = Tank(setup, self._state.tank, self._book)
        self._on_line = setup.profile.duty != "shunting"
        self.events: list[FuelEvent] = []
        self.alarms: list[Alarm] = []

    @property
    def active_alarms(self) -> list[Alarm]:
        return self._state.alarms.active

    def feed(self, batch: Batch) -> None:
        """Rows must be later than those fed before."""
        start = 0
        while start < len(batch):
            hour_ms = self._book.hour_of(int(batch.time_ms[start]))
            stop = int(batch.time_ms.searchsorted(hour_ms + HOUR_MS))
            tick = self._state.tick
            if tick and tick[0] < hour_ms:
                self._close_tick(int(batch.time_ms[start]))
                self._book.close_before(tick[0])
            self._feed_within_hour(Batch(batch.time_ms[start:stop], batch.names, batch.values[:, start:stop]))
            start = stop

    def finish(self) -> None:
        """Decides what still waits for later samples. Only for the end of a recording."""
        if tick := self._state.tick:
            self._close_tick(tick[0])
            self._tank.finish(tick[0])
            self._take_tank_events(tick[0])
            self.events += self._state.idling.finish() + self._state.stops.finish()

    def hours(self, everything: bool = False) -> list[HourTotals]:
        """The hours that have changed, in order, or with `everything` also all that still may."""
        tick = self._state.tick
        return self._book.changed(Flow(*tick[1]).metered_ul if tick else 0, everything)

    def dump(self) -> bytes:
        return _CODEC.dump_json(self._state)

    def _feed_within_hour(self, batch: Batch) -> None:
        state = self._state
        amounts = state.integrator.take(self._setup, batch)
        hour_meter = batch.column("engine_hours_h")
        hour_meter = hour_meter[hour_meter > 0]
        self._book.add(
            batch.start_ms, amounts.totals, round(hour_meter[-1] * HOUR_MS) if len(hour_meter) else None
        )

        ticks = batch.time_ms // _TICK_MS
        edges = np.concatenate(([0], (ticks[1:] != ticks[:-1]).nonzero()[0] + 1, [len(ticks)]))
        lasts = edges[1:] - 1
        read = (amounts.level_l >= 0).nonzero()[0]
        levels = amounts.level_l[read].tolist()
        for first_ms, time_ms, flow, scene, (start, stop) in zip(
            batch.time_ms[edges[:-1]].tolist(),
            batch.time_ms[lasts].tolist(),
            np.add.reduceat(amounts.flows, edges[:-1], axis=1).T.tolist(),
            amounts.scenes[:, lasts].T.tolist(),
            pairwise(read.searchsorted(edges).tolist()),
            strict=True,
        ):
            tick = state.tick
            if tick and tick[0] // _TICK_MS == time_ms // _TICK_MS:
                summed = [old + new for old, new in zip(tick[1], flow, strict=True)]
                state.tick = time_ms, summed, scene, tick[3] + levels[start:stop]
            else:
                self._close_tick(first_ms)
                state.tick = time_ms, flow, scene, levels[start:stop]

    def _close_tick(self, now_ms: int) -> None:
        """`now_ms` is the row that shows the tick to be over, and so the time at which alarms are raised."""
        state = self._state
        if state.tick is None:
            return
        time_ms, sums, signals, readings = state.tick
        state.tick = None
        flow, scene = tuple.__new__(Flow, sums), tuple.__new__(Scene, signals)
        self._tank.tick(time_ms, flow, scene, readings)
        if flow.idle_ms or state.idling.spell:
            self.events += state.idling.tick(time_ms, flow, scene)
        if self._on_line:
            self.events += state.stops.tick(time_ms, flow, scene)
        if self._tank.events:
            self._take_tank_events(now_ms)
        change = state.tank.changes.open
        if change and change.sign < 0 and change.exact and not state.tank.slosh.trail:
            lasting = _ALARM_AFTER_MS <= change.here[-1].end_ms - change.opened_ms < 6 * HOUR_MS
            if lasting and change.clear:
                self.alarms += state.alarms.raise_for(as_event(change), now_ms, over=False)
        if state.alarms.active and not (change and change.sign < 0):
            self.alarms += state.alarms.expire(now_ms)

    def _take_tank_events(self, now_ms: int) -> None:
        for event in self._tank.events:
            if event.kind == "drain":
                self.alarms += self._state.alarms.raise_for(event, now_ms, over=True)
        self.events += self._tank.events
        self._tank.events = []


def _restore(state: bytes | None) -> _State:
    try:
        return _CODEC.validate_json(state) if state else _State()
    except ValidationError:
        log.warning("A fuel meter's stored state cannot be read, so it starts afresh.")
        return _State()
