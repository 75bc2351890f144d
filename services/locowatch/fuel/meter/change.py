"""One change of level, and how large it must be to be real."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from locowatch.fuel.meter.gauge import FIRM, MOVING, Mark
from locowatch.fuel.meter.results import Place
from locowatch.fuel.meter.setup import SWELL_PER_C
from locowatch.model.times import HOUR_MS

# Shares of the tank: the least drain and refuel at one place, and what a gauge may drift by itself.
_LEAST_DRAIN = 0.015
_LEAST_REFUEL = 0.025
LEAST_NOISE = 0.008
# Shares of the content by which fuel of unknown temperature may shrink or swell: in an hour, and in all.
_SWELL_PER_HOUR = 0.004
_MOST_SWELL = 0.016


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
    reached_l: float
    """Its size at `end_ms`, beyond what may have been burnt."""
    marks: int = 1
    in_place: bool = False
    """It began while the unit stood, so no slope is part of it."""
    left: bool = False
    """The unit has moved on before the level was seen to settle."""
    later: Mark | None = None
    """The level seen since then that says most about the level it left with."""

    @property
    def litres(self) -> float:
        return self.sign * (self.after.litres - self.before.litres)

    @property
    def error_l(self) -> float:
        return math.hypot(
            self.before.error, self.after.error, 0.4 * (self.before.guessed - self.after.guessed)
        )

    @property
    def heating_l(self) -> float:
        """How much of a fall may have gone to heat a train."""
        return self.before.heating - self.after.heating if self.sign < 0 else 0

    def sure_l(self, mark: Mark) -> float:
        return beyond_burn(self.sign, self.before, mark)


def opened(sign: int, before: Mark, after: Mark, least_l: float, place: Place) -> Change:
    end_ms = after.end_ms if after.grade == MOVING else after.start_ms
    size = beyond_burn(sign, before, after)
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
    if earlier.has_temperature and later.has_temperature:
        swell = 0.0
    else:
        swell = min(_MOST_SWELL, _SWELL_PER_HOUR * (later.end_ms - earlier.end_ms) / HOUR_MS)
    # The sensor may not be in the tank, so the correction for temperature must not make an event by itself.
    swell = later.litres * max(swell, sign * SWELL_PER_C * (earlier.fuel_c - later.fuel_c))
    floor = (_LEAST_REFUEL if sign > 0 else _LEAST_DRAIN) * scale.tank_l
    if sign < 0:
        # The allowance for unseen burn is a margin already.
        floor -= (earlier.slack - later.slack) / 2
    noise = max(LEAST_NOISE * scale.tank_l, 1.3 * scale.step_l, 4.5 * math.hypot(earlier.error, later.error))
    return max(floor, noise + swell)
