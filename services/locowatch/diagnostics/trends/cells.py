"""One indicator's daily sums as columns, with a row for each band of each day."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.trends.daily import SCALE, Bands
from locowatch.diagnostics.trends.indicators import Indicator
from locowatch.model.batch import Values

# A quarter of an hour of warm running. Less is no day's evidence.
_MIN_BLOCKS = 3


def _sound_days(indicator: Indicator, days: Mapping[int, Bands]) -> Iterator[tuple[int, Bands]]:
    """Those with enough running and no stuck sensor."""
    best, last_worst = math.inf, math.nan
    for day, bands in sorted(days.items()):
        if sum(band[0] for band in bands.values()) < _MIN_BLOCKS:
            continue
        scores = {score for blocks, worst, total, *_ in bands.values() for score in (worst, total / blocks)}
        worst, stuck = max(scores), False
        if len(scores) == 1 and len(bands) > 1:
            # A fan may rightly rest, and an insulation monitor stand at its full scale.
            resting = worst == round(indicator.score(indicator.floor) * SCALE)
            stuck = not resting if indicator.shows_under_strain else best < worst == last_worst
        best, last_worst = min(best, *scores), worst
        if not stuck:
            yield day, bands


@dataclass(frozen=True)
class Cells:
    day: Values
    """Ascending."""
    band: Values
    blocks: Values
    worst: Values
    score: Values
    influences: Values
    """A column for the duty, then one for each condition."""

    @classmethod
    def of(cls, indicator: Indicator, days: Mapping[int, Bands]) -> "Cells":
        width = 3 + len(indicator.influences)
        rows = [
            [day, int(key), *band]
            for day, bands in _sound_days(indicator, days)
            for key, band in sorted(bands.items())
            if len(band) == width
        ]
        table = np.array(rows, dtype=float).reshape(-1, 2 + width)
        means = table[:, 4:] / table[:, 2:3] / SCALE
        return cls(table[:, 0], table[:, 1], table[:, 2], table[:, 3] / SCALE, means[:, 0], means[:, 1:])

    def where(self, keep: NDArray[np.bool_]) -> "Cells":
        columns = (self.day, self.band, self.blocks, self.worst, self.score, self.influences)
        return Cells(*(column[keep] for column in columns))

    def ends_beyond(self, limits: Values) -> bool:
        """Whether a reading of the newest day has reached its cell's limit."""
        return bool((self.worst >= limits)[self.starts[-1] :].any())

    @cached_property
    def days(self) -> Values:
        return np.unique(self.day)

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """The first row of each day."""
        return np.searchsorted(self.day, self.days)

    @cached_property
    def day_index(self) -> NDArray[np.intp]:
        return np.searchsorted(self.days, self.day)
