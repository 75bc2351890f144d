"""One change of level, and how large it must be to be real."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from locowatch.fuel.meter.gauge import FIRM, MOVING, Mark
from locowatch.fuel.meter.results import Place
from locowatch.fuel.meter.setup import SWELL_PER_C
from locowatch.model.times import HOUR_MS, MINUTE_MS

# Shares of the tank: the least drain and refuel at one place, and what a gauge may drift by itself.
_LEAST_DRAIN = 0.015
_LEAST_REFUEL = 0.025
LEAST_NOISE = 0.008
# Shares of the content by which fuel of unknown temperature may shrink or swell: in an hour, and in all.
_SWELL_PER_HOUR = 0.004
_MOST_SWELL = 0.02
# The slowest drain that is looked for, as a share of the tank.
_SLOWEST_PER_MS = 0.008 / HOUR_MS

HOLD_MS = 10 * MINUTE_MS
POOLED_MS = 20 * MINUTE_MS


class Scale(NamedTuple):
    tank_l: float
    step_l: float
    tolerance_l: float
    across_l: float
    unsure: bool
    """No signal says that the unit stands, so a small change needs long calm on both sides."""
    sparse: bool
    """Rows are so far apart that the first at rest has most likely settled."""


@dataclass(slots=True)
class Change:
    """A change of level that is not yet known to be over, or to be real."""

    sign: int
    before: Mark
    after: Mark
    start_ms: int
    end_ms: int
    opened_ms: int
    least_l: float
    place: Place
    reached_l: tuple[float, float]
    """Its size at `end_ms`: as it seemed, and beyond what may have been burnt."""
    marks: int = 1
    strays: int = 0
    """The rough marks since `after`, if that is firm."""
    in_place: bool = False
    """It began while the unit stood, so no slope is part of it."""
    from_settled: bool = False
    left: bool = False
    """The unit has moved on before the level was seen to settle."""
    here: list[Mark] = field(default_factory=list)
    """The first and last marks at its place."""
    later: list[Mark] = field(default_factory=list)
    """The levels seen since it left."""
    sized_error_l: float | None = None

    @property
    def litres(self) -> float:
        return self.shown_l(self.after)

    @property
    def seen_beginning(self) -> bool:
        """Whether the first mark at its place lies before most of it."""
        if len(self.here) < 2:
            return False
        return self.in_place or self.sign * (self.here[-1].litres - self.here[0].litres) > self.litres / 4

    @property
    def exact(self) -> bool:
        """Whether it lies between two settled levels at one place."""
        return self.from_settled and not self.left and self.after.grade == FIRM

    @property
    def error_l(self) -> float:
        if self.sized_error_l is not None:
            return self.sized_error_l
        return math.hypot(self.before.error, self.after.error, 0.4 * self.before.unsure_burn(self.after))

    @property
    def heating_l(self) -> float:
        """How much of a fall may have gone to heat a train."""
        return self.before.heating - self.after.heating if self.sign < 0 else 0

    @property
    def held_ms(self) -> int:
        return self.here[-1].end_ms - self.end_ms

    def shown_l(self, mark: Mark) -> float:
        return self.sign * (mark.litres - self.before.litres)

    def sure_l(self, mark: Mark) -> float:
        return beyond_burn(self.sign, self.before, mark)

    @property
    def clear(self) -> bool:
        """Whether it is large enough, whatever the engine and the train heating took."""
        return self.sure_l(self.after) >= self.least_l + self.heating_l

    def reach(self, mark: Mark, progress_l: float) -> bool:
        """Takes another mark at its place, and says whether it has gone on."""
        self.marks += 1
        self.strays = self.strays + 1 if self.after.grade == FIRM != mark.grade else 0
        if self.strays == 1:
            # It may be the jolt of moving off, before the speed shows it.
            return False
        reached = self.shown_l(mark), self.sure_l(mark)
        further = (
            reached[0] > self.reached_l[0] + progress_l and reached[1] > self.reached_l[1] + progress_l / 4
        )
        if further:
            self.after, self.end_ms, self.reached_l = mark, mark.start_ms, reached
        elif self.strays:
            return False
        elif self.after.grade != FIRM or reached[0] < self.litres - 2 * progress_l:
            self.after = mark
        elif mark.start_ms < self.end_ms + POOLED_MS:
            # The level that it ended on is the mean of the first that hold. Later ones add swell and burn.
            self.after = self.after.pooled(mark)
        if len(self.here) > 1 and self.here[-1].grade == mark.grade == FIRM:
            self.here.pop()
        self.here = [*self.here[:4], *self.here[4:][-3:], mark]
        return further

    def begin_at(self, knee: Mark) -> None:
        if knee.grade == FIRM and knee.end_ms < self.before.end_ms:
            self.before = self.here[0] = knee
            self.start_ms, self.reached_l = knee.end_ms, (self.litres, self.sure_l(self.after))

    def hold_ms(self, step_l: float, tank_l: float) -> float:
        """How long the level must hold before the change is over. `step_l` is the least that would show."""
        # It is no train heating only if the unit stays on long after it.
        least_ms = HOLD_MS if self.clear else 4 * HOLD_MS
        if self.sign > 0:
            return least_ms
        # A drain must fail to show its next steps. Until it is well beyond the noise, its pace is unknown.
        pace = self.litres / max(self.end_ms - self.start_ms, 1) / 4
        if self.litres < 8 * step_l:
            pace = min(pace, _SLOWEST_PER_MS * tank_l)
        return min(max(least_ms, step_l / max(pace, 1e-9)), 2 * HOUR_MS)


def opened(sign: int, before: Mark, after: Mark, least_l: float, place: Place) -> Change:
    end_ms = after.end_ms if after.grade == MOVING else after.start_ms
    size = sign * (after.litres - before.litres), beyond_burn(sign, before, after)
    return Change(sign, before, after, before.end_ms, end_ms, end_ms, least_l, place, size)


def beyond_burn(sign: int, earlier: Mark, later: Mark) -> float:
    """The rise or fall that is left if the engine burnt as little, or as much, as it may have."""
    if sign > 0:
        return later.litres - earlier.litres - (earlier.guessed - later.guessed)
    # While the later level held, nothing was burnt unseen.
    between = (later.start_ms - earlier.end_ms) / max(1, later.end_ms - earlier.end_ms)
    unseen = (earlier.slack - later.slack) * (max(between, 0.5) if later.grade == FIRM else 1)
    return earlier.litres - later.litres - unseen


def least_change(sign: int, earlier: Mark, later: Mark, scale: Scale) -> float:
    if earlier.fuel_c is None or later.fuel_c is None:
        swell = min(_MOST_SWELL, _SWELL_PER_HOUR * (later.end_ms - earlier.end_ms) / HOUR_MS)
    else:
        # The sensor may not be in the tank, so correcting for temperature must not make an event.
        swell = max(0, sign * SWELL_PER_C * (earlier.fuel_c - later.fuel_c))
    floor = (_LEAST_REFUEL if sign > 0 else _LEAST_DRAIN) * scale.tank_l
    if sign < 0:
        # The allowance for unseen burn is a margin already.
        floor -= (earlier.slack - later.slack) / 2
    swell_l, noise_l = swell * later.litres, 4.5 * math.hypot(earlier.error, later.error)
    drift_l = max(LEAST_NOISE * scale.tank_l, 1.3 * scale.step_l)
    return max(floor, math.hypot(drift_l, noise_l / 2, swell_l), noise_l + swell_l / 2, noise_l / 2 + swell_l)
