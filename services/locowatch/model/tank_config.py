"""What the fuel meter must know of a tank and its fuel."""

from itertools import pairwise

from pydantic import Field, NonNegativeFloat, field_validator

from locowatch.model.base import Strict


class TankConfig(Strict):
    calibration: tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...] = ()
    """Pairs of [gauge reading, true litres]. The reading is `fuel_level_l`, or else `fuel_level_pct`."""
    density_kg_l: float = Field(0.84, ge=0.7, le=1.0)
    """At 15 °C."""
    cold_below_c: float = Field(5, ge=-50, le=30)
    """Below this air temperature, the waste report allows a growing share of long idling."""

    @field_validator("calibration")
    @classmethod
    def _check_rising(cls, pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if len(pairs) == 1 or any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(pairs)):
            raise ValueError("give two or more pairs of [reading, litres], in which both numbers rise")
        return pairs
