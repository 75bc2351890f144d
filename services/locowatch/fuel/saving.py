"""The saving from one rate of consumption to another, with its 95 % interval."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import stdtrit

LEAST_BLOCKS = 3


class Rate(NamedTuple):
    value: float
    error: float | None = 0.0
    """The standard error: 0 for a stated figure, and None where too little was measured to tell."""
    freedom: float = math.inf


class Saving(NamedTuple):
    pct: float
    """Positive where less is burnt afterwards."""
    low_pct: float | None
    high_pct: float | None


def measured_rate(*groupings: Sequence[tuple[float, float]]) -> Rate | None:
    """Each grouping cuts the same (fuel, work) into blocks in another way. The widest scatter holds."""
    fuel, work = (sum(block[part] for block in groupings[0]) for part in (0, 1))
    if fuel <= 0 or work <= 0:
        return None
    value, rates = fuel / work, []
    for grouping in groupings:
        rests = [burnt - value * done for burnt, done in grouping if burnt or done]
        if (count := len(rests)) >= LEAST_BLOCKS:
            rates.append(Rate(value, math.hypot(*rests) * math.sqrt(count / (count - 1)) / work, count - 1))
    return max(rates, key=lambda rate: rate.error or 0, default=Rate(value, None))


def saving(before: Rate, after: Rate) -> Saving:
    ratio = after.value / before.value
    if before.error is None or after.error is None or not (before.error or after.error):
        return Saving(100 * (1 - ratio), None, None)
    first, second = (before.error / before.value) ** 2, (after.error / after.value) ** 2
    # Welch's interval, on the logarithm of the ratio.
    freedom = (first + second) ** 2 / (first**2 / before.freedom + second**2 / after.freedom)
    spread = math.exp(float(stdtrit(freedom, 0.975)) * math.sqrt(first + second))
    return Saving(100 * (1 - ratio), 100 * (1 - ratio * spread), 100 * (1 - ratio / spread))
