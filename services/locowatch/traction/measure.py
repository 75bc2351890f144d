"""A unit's power at full throttle, from its daily sums."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from locowatch.model.batch import Values
from locowatch.traction.daily import Day, date_of

MIN_READINGS, MIN_MINUTES = 20, 5

_BAND_READINGS, _BAND_MINUTES = 5, 1
# Readings further than this from their median are wheel slip, load being taken up, or another state.
_NEAR = 0.05
# A day that differs by more than this from the newest ones saw another state of the engine.
_CHANGE = 0.03
_AS_FRESH_DAYS = 2


class _Cell(NamedTuple):
    day: int
    band: int
    rows: int
    ms: int
    kw: int
    kmh: int
    heating_kw: int
    by_rpm: int

    @property
    def mean_kw(self) -> float:
        return self.kw / self.rows


@dataclass(frozen=True)
class Band:
    speed_kmh: float
    power_kw: float
    readings: int
    minutes: float


@dataclass(frozen=True)
class Measurement:
    """Traction power at the generator."""

    power_kw: float
    heating_kw: float
    """What the train heating took meanwhile, on average."""
    readings: int
    minutes: float
    first: date
    last: date
    by_engine_speed: bool
    """Full throttle was mostly told from the engine's speed, for want of a throttle signal."""
    bands: list[Band]
    """The speed bands that have enough data of their own."""
    earlier_kw: float | None
    """What it gave on the last day before `first`, if that differs."""
    latest_kw: float | None
    """What it gave for part of the day `last`, if that is clearly less."""

    def power_at(self, speed_kmh: Values) -> Values:
        """Beyond the measured speeds, no more than at the nearest of them."""
        if not self.bands:
            return np.full_like(speed_kmh, self.power_kw)
        speeds, powers = [each.speed_kmh for each in self.bands], [each.power_kw for each in self.bands]
        ends = min(powers[0], self.power_kw), min(powers[-1], self.power_kw)
        return np.asarray(np.interp(speed_kmh, speeds, powers, *ends))


def evidence(days: Sequence[Day]) -> tuple[int, float]:
    """All the readings and minutes at full throttle."""
    cells = _cells(days, False) + _cells(days, True)
    return sum(cell.rows for cell in cells), _minutes(cells)


def measure(days: Sequence[Day], heated: bool = False) -> Measurement | None:
    """From the readings with the heating as asked, unless only the others are enough or up to date."""
    wanted, other = _cells(days, heated), _cells(days, not heated)
    newest, other_newest = _newest_enough(wanted), _newest_enough(other)
    if other_newest and (not newest or newest[-1].day < other_newest[-1].day - _AS_FRESH_DAYS):
        wanted, newest = other, other_newest
    if not newest:
        return None

    used, earlier_kw = list(newest), None
    for _, group in groupby(wanted[len(newest) :], lambda cell: cell.day):
        day = list(group)
        if _enough(day, _BAND_READINGS, _BAND_MINUTES) and abs(_against(day, newest) - 1) > _CHANGE:
            earlier_kw = round(_level(day), 1)
            break
        used += day
    bands = []
    for _, group in groupby(sorted(used, key=lambda cell: cell.band), lambda cell: cell.band):
        if _enough(cells := list(group), _BAND_READINGS, _BAND_MINUTES):
            rows = sum(cell.rows for cell in cells)
            speed = sum(cell.kmh for cell in cells) / rows
            bands.append(Band(round(speed, 1), round(_level(cells), 1), rows, _minutes(cells)))
    rows = sum(cell.rows for cell in used)
    usual = {band: _level([cell for cell in used if cell.band == band]) for band in {c.band for c in used}}
    last_day = [cell for cell in used if cell.day == used[0].day]
    weak = [cell for cell in last_day if cell.mean_kw < (1 - 2 * _NEAR) * usual[cell.band]]
    weakened = _enough(weak, _BAND_READINGS, _BAND_MINUTES) and _minutes(weak) >= 0.1 * _minutes(last_day)
    return Measurement(
        power_kw=round(_level(used), 1),
        heating_kw=round(sum(cell.heating_kw * cell.ms / cell.rows for cell in used) / _ms(used), 1),
        readings=rows,
        minutes=_minutes(used),
        first=date_of(used[-1].day),
        last=date_of(used[0].day),
        by_engine_speed=2 * sum(cell.by_rpm for cell in used) > rows,
        bands=bands,
        earlier_kw=earlier_kw,
        latest_kw=round(_level(weak), 1) if weakened else None,
    )


def _cells(days: Sequence[Day], heated: bool) -> list[_Cell]:
    """The newest first."""
    return [
        _Cell(day.number, int(key.split(",")[1]), *sums)
        for day in sorted(days, key=lambda day: -day.number)
        for key, sums in sorted(day.full.items())
        if key.startswith("1") == heated
    ]


def _newest_enough(cells: list[_Cell]) -> list[_Cell]:
    """The fewest whole days that are enough for a measurement, or nothing."""
    found: list[_Cell] = []
    for _, day in groupby(cells, lambda cell: cell.day):
        found += day
        if _enough(found, MIN_READINGS, MIN_MINUTES):
            return found
    return []


def _against(day: list[_Cell], reference: list[_Cell]) -> float:
    """Their ratio of power, at like speeds. With none in common, less power may be down to the speed."""
    ratios, weights = [], []
    for band in {cell.band for cell in day} & {cell.band for cell in reference}:
        own, theirs = ([cell for cell in cells if cell.band == band] for cells in (day, reference))
        ratios.append(_level(own) / _level(theirs))
        weights.append(min(_ms(own), _ms(theirs)))
    return _median(ratios, weights) if ratios else max(_level(day) / _level(reference), 1)


def _level(cells: list[_Cell]) -> float:
    middle = _median([cell.mean_kw for cell in cells], [cell.ms for cell in cells])
    near = [cell for cell in cells if abs(cell.mean_kw / middle - 1) <= _NEAR]
    return sum(cell.mean_kw * cell.ms for cell in near) / _ms(near)


def _median(values: list[float], weights: list[int]) -> float:
    order = np.argsort(values)
    passed = np.cumsum(np.array(weights)[order])
    return values[int(order[np.searchsorted(passed, passed[-1] / 2)])]


def _enough(cells: list[_Cell], readings: int, minutes: float) -> bool:
    return sum(cell.rows for cell in cells) >= readings and _ms(cells) >= minutes * 60_000


def _ms(cells: list[_Cell]) -> int:
    return sum(cell.ms for cell in cells)


def _minutes(cells: list[_Cell]) -> float:
    return round(_ms(cells) / 60_000, 1)
