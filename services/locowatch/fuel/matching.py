"""Pairs one locomotive's fuelling slips with the refuels that its gauges saw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from locowatch.model.fuel_config import SlipConfig
from locowatch.model.times import HOUR_MS

Verdict = Literal["short", "no_refuel", "no_slip", "over", "agrees"]


class Slip(NamedTuple):
    unit: str
    start_ms: int
    end_ms: int
    volume_ml: int
    all_sections: bool = False
    number: str = ""
    place: str = ""
    file: str = ""


class Refuel(NamedTuple):
    unit: str
    start_ms: int
    end_ms: int
    volume_ml: int
    error_ml: int | None = None


@dataclass
class Match:
    slips: list[Slip]
    refuels: list[Refuel]

    @property
    def missing_ml(self) -> int:
        return sum(each.volume_ml for each in self.slips) - sum(each.volume_ml for each in self.refuels)

    def tolerance_ml(self, config: SlipConfig) -> float:
        return max(
            1000 * config.tolerance_l,
            sum(each.volume_ml for each in self.slips) * config.tolerance_pct / 100,
            2 * math.hypot(*(each.error_ml or 0 for each in self.refuels)),
        )

    def verdict(self, config: SlipConfig) -> Verdict:
        if not self.slips or not self.refuels:
            return "no_refuel" if self.slips else "no_slip"
        if abs(self.missing_ml) <= self.tolerance_ml(config):
            return "agrees"
        return "short" if self.missing_ml > 0 else "over"


def match_slips(slips: Sequence[Slip], refuels: Sequence[Refuel], config: SlipConfig) -> list[Match]:
    """Every slip and every refuel is in exactly one match.

    Pairs that agree go first, then the nearest in time. What is left joins a match that it makes better, as
    a filling may pause, fill two tanks, or be billed on two slips.
    """
    near = _near_pairs(slips, refuels, config.window_hours * HOUR_MS)
    of_slip: dict[int, Match] = {}
    of_refuel: dict[int, Match] = {}
    matches = []
    for must_agree in (True, False):
        for slip, refuel in near:
            if slip not in of_slip and refuel not in of_refuel:
                match = Match([slips[slip]], [refuels[refuel]])
                if not must_agree or match.verdict(config) == "agrees":
                    of_slip[slip] = of_refuel[refuel] = match
                    matches.append(match)
    for slip, refuel in near:
        if slip in of_slip and refuel not in of_refuel:
            match = of_slip[slip]
            if match.verdict(config) == "short" and refuels[refuel].volume_ml < 2 * match.missing_ml:
                match.refuels.append(refuels[refuel])
                of_refuel[refuel] = match
        elif refuel in of_refuel and slip not in of_slip:
            match = of_refuel[refuel]
            if match.verdict(config) == "over" and slips[slip].volume_ml < -2 * match.missing_ml:
                match.slips.append(slips[slip])
                of_slip[slip] = match
    matches += [Match([slip], []) for index, slip in enumerate(slips) if index not in of_slip]
    return matches + [Match([], [each]) for index, each in enumerate(refuels) if index not in of_refuel]


def _near_pairs(slips: Sequence[Slip], refuels: Sequence[Refuel], window_ms: float) -> list[tuple[int, int]]:
    """The nearest in time first, and of those the nearest in volume."""
    starts, ends = np.array([each.start_ms for each in refuels]), np.array([each.end_ms for each in refuels])
    pairs = []
    for index, slip in enumerate(slips):
        apart = np.maximum(starts - slip.end_ms, slip.start_ms - ends)
        for other in np.flatnonzero(apart <= window_ms).tolist():
            refuel = refuels[other]
            if slip.all_sections or slip.unit == refuel.unit:
                pairs.append((max(0, apart[other]), abs(slip.volume_ml - refuel.volume_ml), index, other))
    return [(index, other) for _, _, index, other in sorted(pairs)]
