"""When a drift will reach its limit."""

import math
from typing import NamedTuple

import numpy as np

from locowatch.diagnostics.trends.fit import LEAST_GAIN, Fit
from locowatch.model.batch import Values

HORIZON_DAYS = 180
# The days whose duty and weather stand for those to come.
RECENT_DAYS = 14

_DRAWS = 400
# No fit can know that the pace will hold: the spread of its logarithm.
_PACE_DOUBT = 0.25
_HIDDEN_SHARE, _HIDDEN_PACE = 0.1, 5.0


class DaysLeft(NamedTuple):
    """The median and a 90 % interval, from the end of the newest day. None is beyond the horizon."""

    likely: float | None
    soonest: float | None
    latest: float | None


def days_left(fit: Fit, limits: Values) -> DaysLeft:
    """Draws courses by how well they fit, and runs each on through days like the recent ones."""
    if fit.cells.ends_beyond(limits):
        return DaysLeft(0, 0, 0)
    random, cells, drifts = np.random.default_rng(0), fit.cells, fit.drifts
    # Tempered, because the true course is none of those tried.
    support = drifts.support * (drifts.size > 0) / (2 * max(fit.variance, 1))
    weights = np.exp((support - support.max()) / 2) * np.where(fit.courses.halted > 0, 0.1, 1)
    drawn = random.choice(weights.size, _DRAWS, p=weights.ravel() / weights.sum())
    gain, course = np.unravel_index(drawn, weights.shape)
    error = random.standard_normal(_DRAWS) * np.sqrt(fit.variance / drifts.precision[gain, course])
    size = np.maximum(drifts.size[gain, course] + error, 0)[:, None]

    # The drift at which each recent day would have touched the limit.
    room = (limits - cells.worst) / np.maximum(fit.gains, LEAST_GAIN)
    room = np.minimum.reduceat(room, cells.starts, axis=1)[:, -RECENT_DAYS:]
    touching = room[gain] + size * fit.shapes[course, -RECENT_DAYS:]
    # Weather comes in spells, so the days are replayed in their order, from anywhere.
    ahead = np.arange(1, HORIZON_DAYS + 1)
    replayed = (random.integers(room.shape[1], size=(_DRAWS, 1)) + ahead) % room.shape[1]
    needed = np.take_along_axis(touching, replayed, axis=1)
    needed += random.standard_normal((_DRAWS, 1)) * fit.indicator.notable / 3

    age, power, halted = (column[course, None] for column in fit.courses)
    pace = np.exp(_PACE_DOUBT * random.standard_normal((_DRAWS, 1))) * (halted == 0)
    # What a thermostat has hidden so far spreads to more days as it grows, and so outruns what was seen.
    hidden = (fit.gains == 0).mean(axis=1)[gain, None] > _HIDDEN_SHARE
    pace *= np.where(hidden, _HIDDEN_PACE ** random.random((_DRAWS, 1)), 1)
    reached = size * (1 + pace * ahead / age) ** power >= needed
    days = np.where(reached.any(axis=1), reached.argmax(axis=1) + random.random(_DRAWS), np.inf)
    likely, soonest, latest = np.quantile(days, [0.5, 0.05, 0.95], method="nearest").tolist()
    return DaysLeft(
        round(likely) if likely < math.inf else None,
        math.floor(soonest) if soonest < math.inf else None,
        math.ceil(latest) if latest < math.inf else None,
    )
