"""A unit's burn against what the others of its class burn at like load."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from locowatch.model.times import HOUR_MS

_LEAST_PEERS = 2
_LEAST_BAND_MS = HOUR_MS
_LEAST_COMPARED_MS = 10 * HOUR_MS


class Band(NamedTuple):
    ms: int
    ml: int
    wh: int


class Standing(NamedTuple):
    burnt_ml: int
    expected_ml: float
    compared_ms: int
    peers: int


def against_class(units: Mapping[str, Sequence[Band]]) -> dict[str, Standing]:
    """In each load band, the others' median burn per kWh, or per hour where the unit has no energy signal."""
    rates: dict[tuple[int, bool], dict[str, float]] = defaultdict(dict)
    for unit, bands in units.items():
        for index, band in enumerate(bands):
            if band.ms >= _LEAST_BAND_MS and band.ml > 0:
                rates[index, False][unit] = band.ml / band.ms
                if band.wh > 0:
                    rates[index, True][unit] = band.ml / band.wh
    found: dict[str, Standing] = {}
    for (index, by_energy), of_units in rates.items():
        ordered = sorted(of_units.values())
        for unit, rate in of_units.items() if len(ordered) > _LEAST_PEERS else ():
            band = units[unit][index]
            if by_energy == (band.wh > 0):
                own = bisect_left(ordered, rate)
                expected = median(ordered[:own] + ordered[own + 1 :]) * (band.wh if by_energy else band.ms)
                so_far = found.get(unit, Standing(0, 0, 0, 0))
                found[unit] = Standing(
                    so_far.burnt_ml + band.ml,
                    so_far.expected_ml + expected,
                    so_far.compared_ms + band.ms,
                    max(so_far.peers, len(ordered) - 1),
                )
    return {unit: each for unit, each in found.items() if each.compared_ms >= _LEAST_COMPARED_MS}
