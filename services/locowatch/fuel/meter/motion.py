"""Whether a unit moves, judged by its tank's slosh, for when no signal says so."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from operator import sub

from locowatch.model.times import DAY_MS, MINUTE_MS

# Shares of the tank.
LEAST_SWING = 0.015
_STRONG_SWING = 0.06
_BRIM = 0.995

_SWING_MS = 4 * MINUTE_MS
_LEAST_TRAIL = 7
_CALM_MS = 50_000
_HABIT_MS = 30 * MINUTE_MS
_QUARTER_MS = DAY_MS // 4
_MEMORY_MS = 3 * DAY_MS


@dataclass(slots=True)
class Slosh:
    trail: list[tuple[int, float]] = field(default_factory=list)
    """The last levels. It is empty while a signal says whether the unit moves."""
    swinging: bool = False
    swung_ms: int = 0
    """For how long, in this quarter of the day."""
    long_ms: int = 0
    """When the level had last been swinging for long."""

    def is_habit(self, time_ms: int) -> bool:
        """Whether this tank sloshes on a journey, so that a calm level means a standstill."""
        return bool(self.trail) and time_ms - self.long_ms < _MEMORY_MS

    def see(
        self, time_ms: int, litres: float, tank_l: float, step_l: float, tolerance_l: float
    ) -> list[tuple[int, float]]:
        """Gives the earlier readings that now turn out to have been at rest."""
        if self.trail and self.trail[-1][0] // _QUARTER_MS != time_ms // _QUARTER_MS:
            self.swung_ms = 0
        self.trail.append((time_ms, round(litres, 1)))
        while len(self.trail) > _LEAST_TRAIL and time_ms - self.trail[0][0] >= _SWING_MS:
            del self.trail[0]
        if self.swinging and (calm := self._calm(tank_l, max(1.5 * tolerance_l, 1.1 * step_l))):
            self.trail, self.swinging = calm, False
            return calm[:-1]
        # Only slosh and slopes make the level go both up and down.
        levels = [level for _, level in self.trail]
        least_l = max(LEAST_SWING * tank_l, 3 * tolerance_l, 1.2 * step_l + tolerance_l)
        swinging = max(levels) - min(levels) > least_l and (
            max(map(sub, levels, accumulate(levels, min))) > least_l
            and max(map(sub, accumulate(levels, max), levels)) > least_l
        )
        # Slosh that barely shows would often not show at all, so only a strong one lets calm mean rest.
        recent = levels if time_ms - self.trail[0][0] < _SWING_MS else levels[-2:]
        if swinging and self.swinging and max(recent) - min(recent) > _STRONG_SWING * tank_l:
            self.swung_ms += min(time_ms - self.trail[-2][0], _HABIT_MS // 3)
            if self.swung_ms >= _HABIT_MS:
                self.long_ms = time_ms
        self.swinging = swinging
        return []

    def _calm(self, tank_l: float, range_l: float) -> list[tuple[int, float]]:
        """The last readings, if they agree for long enough. A wave that the brim cuts off is no calm."""
        now_ms, low, high = self.trail[-1][0], math.inf, -math.inf
        for count, (time_ms, level) in enumerate(reversed(self.trail), 1):
            low, high = min(low, level), max(high, level)
            if high - low > range_l or high >= _BRIM * tank_l:
                break
            if count > 1 and now_ms - time_ms >= _CALM_MS:
                return self.trail[-count:]
        return []
