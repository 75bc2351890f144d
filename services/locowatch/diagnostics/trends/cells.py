"""One indicator's daily sums as columns, with a row for each band of each day."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.trends.daily import SCALE, Bands
from locowatch.diagnostics.trends.indicators import Indicator
from locowatch.model.batch import Values

# Half an hour of warm running. Less is no day's evidence.
MIN_BLOCKS = 6


def _is_stuck(indicator: Indicator, bands: Bands) -> bool:
    """Exactly the same all day, at every duty. An insulation monitor may rightly rest at its full scale."""
    readings = {value for blocks, worst, total, *_ in bands.values() for value in (worst, total / blocks)}
    return indicator.shows_under_strain and len(bands) > 1 and len(readings) == 1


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
            for day, bands in sorted(days.items())
            if sum(band[0] for band in bands.values()) >= MIN_BLOCKS and not _is_stuck(indicator, bands)
            for key, band in sorted(bands.items())
            if len(band) == width
        ]
        table = np.array(rows, dtype=float).reshape(-1, 2 + width)
        means = table[:, 4:] / table[:, 2:3] / SCALE
        return cls(table[:, 0], table[:, 1], table[:, 2], table[:, 3] / SCALE, means[:, 0], means[:, 1:])

    def where(self, keep: NDArray[np.bool_]) -> "Cells":
        columns = (self.day, self.band, self.blocks, self.worst, self.score, self.influences)
        return Cells(*(column[keep] for column in columns))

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
