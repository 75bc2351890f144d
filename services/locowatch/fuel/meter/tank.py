"""Follows the tank, ten seconds at a time: from gauge readings to marks, events and the stock."""

import math
from dataclasses import dataclass, field

from locowatch.fuel.meter.amounts import IDLE_LOAD, MOVING_KMH, NO_HEATING_C, RUNNING_RPM, Flow, Scene
from locowatch.fuel.meter.book import Bookkeeper
from locowatch.fuel.meter.change import Change, Scale
from locowatch.fuel.meter.changes import Changes
from locowatch.fuel.meter.gauge import DEAD_BELOW, FIRM, MOVING, WEAK, Gauge, Mark
from locowatch.fuel.meter.habits import BurnModel
from locowatch.fuel.meter.motion import LEAST_SWING, Slosh
from locowatch.fuel.meter.results import FuelEvent, Place
from locowatch.fuel.meter.setup import LITRES_PER_KWH, REFERENCE_C, SWELL_PER_C, MeterSetup
from locowatch.model.times import HOUR_MS, MINUTE_MS

# How far a counter or rate may read low.
_METER_ERROR = 0.03
# The least change between two places that is not a slope, as a share of the tank.
_LEAST_ACROSS = 0.08
# A burn, as a share of the tank, that stands out from what a lone reading may be off by.
_FAR = 0.02
# About 40 m.
_MOVED_DEG = 0.0004
_USUAL_KMH = 60
# For this long after a move, a lone reading may hold the slosh of another that no row showed.
_UNSEEN_MOVE_MS = 30 * MINUTE_MS
_SPARSE_MS = MINUTE_MS // 2
# A rate says little of the burn this long after it was read.
_BLURRED_MS = 5 * MINUTE_MS


@dataclass(slots=True)
class TankState:
    gauge: Gauge = field(default_factory=Gauge)
    changes: Changes = field(default_factory=Changes)
    model: BurnModel = field(default_factory=BurnModel)
    slosh: Slosh = field(default_factory=Slosh)
    burnt_l: float = 0.0
    guessed_l: float = 0.0
    slack_l: float = 0.0
    heating_l: float = 0.0
    blur: float = 0.0
    """These five have yet to be taken from the marks."""
    fullest_l: float = 0.0
    """Since the last refuel. It stands in for a tank size that is not known or is too small."""
    read_ms: int = 0
    alive: bool = True
    resumed: bool = False
    """The last reading was the first after a gap."""
    standing: bool = False
    sparse: bool = False
    place: Place = None


class Tank:
    def __init__(self, setup: MeterSetup, state: TankState, book: Bookkeeper) -> None:
        self._setup, self._state, self._book = setup, state, book
        self._size_l = setup.tank_l
        self._idle_rpm = setup.idle_rpm
        self.events: list[FuelEvent] = []

    @property
    def tank_l(self) -> float:
        return max(self._size_l or 0, self._state.fullest_l) or 1.0

    def tick(self, time_ms: int, flow: Flow, scene: Scene, readings: list[float]) -> None:
        state, gauge = self._state, self._state.gauge
        raw = sorted(readings)[len(readings) // 2] if readings else None
        if raw and not self._size_l and not state.changes.known:
            state.fullest_l = max(state.fullest_l, raw)
        tank_l = self.tank_l
        place = (scene.latitude_deg, scene.longitude_deg)
        calm = []
        if math.isnan(scene.speed_kmh) and not scene.engine_speed_rpm <= RUNNING_RPM:
            awake = state.alive and not flow.gap_ms and time_ms >= gauge.awake_ms
            if raw and raw > DEAD_BELOW * tank_l and (awake or not state.slosh.trail):
                tolerance_l = gauge.tolerance(tank_l, unsure=True)
                calm = state.slosh.see(time_ms, raw, tank_l, gauge.step_l, tolerance_l)
        elif state.slosh.trail:
            state.slosh = Slosh(long_ms=state.slosh.long_ms)
        sloshing, unsure = state.slosh.swinging, bool(state.slosh.trail)
        moved = sloshing or self._has_moved(flow, scene, place)
        # Where rows are far apart, the first one at rest is worth keeping.
        arrived = scene.speed_kmh <= MOVING_KMH and flow.data_ms >= _SPARSE_MS
        moving = sloshing or (flow.stirred > 0 and not arrived)
        dead = raw is not None and raw < DEAD_BELOW * tank_l and not moving
        swell = 1 + SWELL_PER_C * (
            (gauge.fuel_c if math.isnan(scene.fuel_temp_c) else scene.fuel_temp_c) - REFERENCE_C
        )

        if state.resumed and raw is not None and time_ms - state.read_ms >= 2 * MINUTE_MS:
            # Rows this far apart seldom catch the climb, and each is too precious to drop.
            gauge.awake_ms, gauge.early = 0, gauge.start_ms < gauge.settled_ms
        flat = False
        if gauge.points:
            broken = moved or dead or flow.gap_ms
            flat = not broken and (raw is None or gauge.agrees(raw / swell, tank_l, unsure))
            if not flat or (raw is not None and gauge.is_due(time_ms)):
                self._close_plateau()
        if moved:
            if state.standing:
                self._leave()
            gauge.stir(time_ms, flow.data_ms + flow.gap_ms)
            state.standing, state.place = False, None
        self._burn(time_ms, flow, scene, dead or (raw is None and not state.alive), flat)
        gauge.has_temperature = not math.isnan(scene.fuel_temp_c)
        if gauge.has_temperature:
            gauge.fuel_c = scene.fuel_temp_c
        if not moving:
            state.standing = True
            if state.place is None and not math.isnan(sum(place)):
                state.place = place
        if raw is None:
            return
        # A logger that was off may have had the gauge off too.
        state.resumed = state.alive and time_ms - state.read_ms > 16 * MINUTE_MS
        if not dead and (state.resumed or not state.alive):
            gauge.wake(time_ms)
        state.sparse = time_ms - state.read_ms >= _SPARSE_MS
        state.alive, state.read_ms = not dead, time_ms
        if dead:
            return
        gauge.note_raw(raw, tank_l)
        gauge.note_noise(
            None if moved or flow.gap_ms else raw / swell, 2 * LEAST_SWING * tank_l if unsure else math.inf
        )
        if not moving:
            for calm_ms, litres in calm:
                gauge.rest(calm_ms, litres / swell)
            gauge.rest(time_ms, raw / swell)
        elif time_ms >= gauge.awake_ms and raw > 0:
            self._see(gauge.move(time_ms, sum(readings) / len(readings) / swell, tank_l))

    def finish(self, time_ms: int) -> None:
        state = self._state
        self._close_plateau()
        if not state.changes.stay.marks:
            self._see(state.gauge.mean_in_motion())
        self._catch_marks_up()
        self._post(state.changes.finish(self._scale(), state.alive))
        if known := state.changes.known:
            self._book.settle(time_ms, known.litres, 0, self.tank_l, last=True)

    def _leave(self) -> None:
        state, changes = self._state, self._state.changes
        self._catch_marks_up()
        scale, stay = self._scale(), changes.stay
        far = changes.known and changes.known.guessed > _FAR * scale.tank_l
        if far and stay.rough and scale.sparse and self._book.guessing and not (scale.unsure or changes.open):
            # A train that stops only briefly may never show a settled level to learn from.
            state.model.see(stay.rough[-1].end_ms, stay.rough[-1].litres, scale.tank_l)
        self._post(changes.leave(scale))

    def _close_plateau(self) -> None:
        gauge, slosh = self._state.gauge, self._state.slosh
        # Without a speed, the first readings of a journey look like a standstill's.
        doubtful = (
            gauge.points < 3 and gauge.end_ms - gauge.start_ms < _SPARSE_MS and slosh.is_habit(gauge.end_ms)
        )
        mark = gauge.close_plateau(self.tank_l, unsure=bool(slosh.trail))
        self._see(None if doubtful else mark)

    def _has_moved(self, flow: Flow, scene: Scene, place: tuple[float, float]) -> bool:
        if flow.stirred or flow.gap_stirred:
            return True
        if flow.late_ul:
            # More than idling burns, or any burn between two times with the engine off, means a journey.
            idling_l = self._setup.most_idle_lph(self.tank_l) * flow.late_ms / HOUR_MS
            if flow.late_ul / 1e6 > 0.002 * self.tank_l + idling_l * (
                not scene.engine_speed_rpm <= RUNNING_RPM
            ):
                return True
        # Rows minutes apart can miss a whole move.
        last = self._state.place
        sparse = flow.data_ms >= _SPARSE_MS or math.isnan(scene.speed_kmh)
        return bool(
            last and sparse and math.hypot(place[0] - last[0], 0.6 * (place[1] - last[1])) > _MOVED_DEG
        )

    def _burn(self, time_ms: int, flow: Flow, scene: Scene, dead: bool, flat: bool) -> None:
        state, book = self._state, self._book
        metered_l, guessed_l, most_l, heating_l = flow.metered_ul / 1e6, 0.0, 0.0, 0.0
        if flow.metered_ms:
            book.burn(flow.metered_ul)
        if state.model.span and (flow.metered_ul or flow.late_ul or flow.gap_ms):
            state.model.end_span(self.tank_l)
        # A gauge loses its power with the engine, so a dead one shows the engine off if nothing else does.
        off = dead and math.isnan(scene.engine_speed_rpm) and not (flow.stirred or flow.gap_ms)
        if not (flow.late_whole or off) and (flow.loose_ms or flow.loose_idle_ms):
            guessed_l, most_l, heating_l = self._guess(time_ms, flow, scene, flat)
        if flow.late_ms:
            start_ms = time_ms - flow.late_ms
            book.catch_up(start_ms, time_ms, flow.late_ul, flow.late_dark_ms, bool(flow.late_whole))
            # Marks made while the counter was silent have seen that burn for themselves.
            if flow.late_whole and state.read_ms < start_ms + 6 * MINUTE_MS:
                metered_l += flow.late_ul / 1e6
        if flow.counter_readings:
            book.hear_counter()
        if state.read_ms:
            state.gauge.burn(metered_l + guessed_l)
            state.burnt_l += metered_l + guessed_l
            state.guessed_l += guessed_l
            if flow.metered_ms >= _SPARSE_MS and not flow.counter_readings:
                state.blur += metered_l**2 * min(1, flow.metered_ms / _BLURRED_MS)
            state.heating_l += heating_l
            state.slack_l += max(0, most_l - guessed_l) + _METER_ERROR * metered_l

    def _guess(self, time_ms: int, flow: Flow, scene: Scene, flat: bool) -> tuple[float, float, float]:
        """The likely burn that nothing metered, the most that it may have been, and the most for heating."""
        state, setup, tank_l = self._state, self._setup, self.tank_l
        traction, idle, heating, other = (
            flow.likely_traction,
            flow.likely_idle,
            flow.likely_heating,
            flow.likely_other,
        )
        loose_ms, idle_ms, heating_ms = flow.loose_ms, flow.loose_idle_ms, flow.loose_heating_ms
        blind = math.isnan(scene.speed_kmh) and math.isnan(scene.engine_speed_rpm)
        calm = blind and not state.slosh.swinging and state.slosh.is_habit(time_ms)
        if calm:
            loose_ms, idle_ms = 0, flow.data_ms - flow.metered_ms
            heating_ms = 0 if scene.ambient_temp_c > NO_HEATING_C else idle_ms
        # A level that holds or is being filled shows little burn, whether or not the unit stands.
        calm = calm or (blind and (flat or state.changes.filling))
        if calm:
            traction, idle, heating, other = (
                0,
                round(500 * IDLE_LOAD * (flow.data_ms - flow.metered_ms)),
                0,
                0,
            )
        full_lph, work = setup.full_lph(tank_l), traction + heating + other
        revs = scene.engine_speed_rpm / self._idle_rpm - 1 if scene.engine_speed_rpm > self._idle_rpm else 0
        pace = scene.speed_kmh / _USUAL_KMH if scene.speed_kmh > 0 else 0
        idle_l, work_l = state.model.guess(idle * full_lph / 3.6e9, work * full_lph / 3.6e9, revs, pace)
        each_ul, idle_ul = 1e6 * work_l / (work or 1), round(1e6 * idle_l)
        parts = [round(traction * each_ul), idle_ul, round(heating * each_ul), round(other * each_ul)]
        if calm:
            # No signal confirms that it was idling.
            parts = [0, 0, 0, idle_ul]
        self._book.expect(time_ms - flow.gap_ms, time_ms, [*parts, sum(parts) * (scene.train_mass_t > 0)])
        heating_lph = 0.7 * LITRES_PER_KWH * (setup.profile.heating_power_kw or 0)
        most = 1.2 * full_lph * loose_ms + setup.most_idle_lph(tank_l) * idle_ms
        return idle_l + work_l, most / HOUR_MS, heating_lph * heating_ms / HOUR_MS

    def _catch_marks_up(self) -> None:
        state = self._state
        if state.burnt_l or state.slack_l:
            state.changes.burn(state.burnt_l, state.guessed_l, state.slack_l, state.heating_l, state.blur)
            state.burnt_l = state.guessed_l = state.slack_l = state.heating_l = state.blur = 0.0

    def _scale(self) -> Scale:
        gauge, tank_l = self._state.gauge, self.tank_l
        # Slopes scale with the whole tank, which may be much larger than the most that it was seen to hold.
        across_l = _LEAST_ACROSS * tank_l * (1 if self._size_l else 1.5)
        unsure = bool(self._state.slosh.trail)
        tolerance_l = gauge.tolerance(tank_l, unsure)
        return Scale(tank_l, gauge.step_l, tolerance_l, across_l, unsure, self._state.sparse)

    def _see(self, mark: Mark | None) -> None:
        if mark is None:
            return
        changes = self._state.changes
        if mark.grade == FIRM:
            self._state.fullest_l = max(self._state.fullest_l, mark.litres)
        self._catch_marks_up()
        self._post(changes.see(mark, self._scale(), self._state.place))
        if changes.open and changes.open.after is mark and mark.grade != MOVING:
            self._state.gauge.drop_cells()
        if changes.open:
            self._state.model.end_span(self.tank_l)
        elif mark.grade == FIRM and self._book.guessing:
            self._state.model.see(mark.end_ms, mark.litres, self.tank_l)
        if changes.open is None and changes.known and changes.known.end_ms == mark.end_ms:
            if not self._size_l and 0 <= self._book.stock_l < 1.5 * DEAD_BELOW * mark.litres:
                self._book.forget_stock()
            doubt_l = 2 * mark.error + 0.01 * self.tank_l if mark.grade == MOVING else 0
            if mark.grade == WEAK and mark.end_ms < self._state.gauge.moved_ms + _UNSEEN_MOVE_MS:
                doubt_l = _LEAST_ACROSS * self.tank_l
            self._book.settle(mark.end_ms, changes.known.litres, doubt_l, self.tank_l)

    def _post(self, changes: list[Change]) -> None:
        for change in changes:
            self._state.model.end_span(self.tank_l)
            self._book.move(change.end_ms, change.sign * change.litres)
            self.events.append(as_event(change))
            if change.sign > 0:
                self._state.fullest_l = (
                    change.after.litres
                    if change.after.grade == FIRM
                    else max(change.after.litres, self._state.fullest_l)
                )


def as_event(change: Change) -> FuelEvent:
    latitude, longitude = change.place or (None, None)
    return FuelEvent(
        "refuel" if change.sign > 0 else "drain",
        *(change.start_ms, change.end_ms, round(1000 * change.litres), latitude, longitude),
        error_ml=round(1000 * change.error_l),
    )
