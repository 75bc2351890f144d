"""The gauge's readings to marks: estimates of the level, each with its error."""

import math
from dataclasses import dataclass, field
from statistics import fmean, median_low
from typing import NamedTuple

from locowatch.model.times import MINUTE_MS, SECOND_MS

# Three or more readings at rest that agree; fewer, as on the ramp of a refuel; those just after a stop,
# while the fuel may still be swinging; and a mean of readings in motion.
FIRM, WEAK, EARLY, MOVING = range(4)

# Shares of the tank.
DEAD_BELOW = 0.02
_AGREE = 0.002
_COARSEST_STEP = 0.07
_GOOD_MEAN = 0.003
_MOST_NOISE = 0.004

_PLATEAU_MS = 5 * MINUTE_MS
_SETTLING_MS = 90 * SECOND_MS
_WAKING_MS = 3 * MINUTE_MS
_PAIR_MS = 50 * SECOND_MS
_CELL_MS = 2 * MINUTE_MS


class Mark(NamedTuple):
    """A level that once was seen, less all that has been burnt since, as far as that is known."""

    grade: int
    start_ms: int
    end_ms: int
    litres: float
    error: float
    guessed: float
    """The part of that burn which nothing metered."""
    slack: float
    """How much more may have been burnt."""
    heating: float
    """How much more again, if the train was being heated."""
    fuel_c: float
    has_temperature: bool

    def after(self, burnt: float, guessed: float = 0, slack: float = 0, heating: float = 0) -> "Mark":
        return Mark(
            *self[:3],
            round(self.litres - burnt, 3),
            self.error,
            round(self.guessed + guessed, 3),
            round(self.slack + slack, 3),
            round(self.heating + heating, 3),
            *self[8:],
        )


@dataclass(slots=True)
class Gauge:
    """Levels given to it are at 15 °C. `burn` keeps what it holds up to date."""

    plateau_l: float = 0.0
    points: int = 0
    start_ms: int = 0
    end_ms: int = 0
    early: bool = False
    """The plateau began before the fuel had settled or the gauge had climbed."""
    settled_ms: int = 0
    awake_ms: int = 0
    cells: list[tuple[int, float, int]] = field(default_factory=list)
    """Readings in motion: start, mean and count, for each two minutes."""
    cells_burnt_l: float = 0.0
    recent: list[float] = field(default_factory=list)
    bends: list[float] = field(default_factory=list)
    """The last second differences at rest, which show noise and not a ramp."""
    noise_l: float = 0.0
    last_raw: float | None = None
    jumps: list[float] = field(default_factory=list)
    fuel_c: float = 15.0
    has_temperature: bool = False

    def burn(self, litres: float) -> None:
        if self.points:
            self.plateau_l -= litres
        if self.cells:
            self.cells_burnt_l += litres

    def drop_cells(self) -> None:
        self.cells, self.cells_burnt_l = [], 0.0

    def stir(self, time_ms: int) -> None:
        self.settled_ms = time_ms + _SETTLING_MS

    def wake(self, time_ms: int) -> None:
        """After a loss of power, a damped gauge climbs from zero."""
        self.awake_ms, self.recent, self.last_raw = time_ms + _WAKING_MS, [], None

    def tolerance(self, tank_l: float, unsure: bool) -> float:
        """If it is `unsure` that the unit stands, slosh may have passed for noise."""
        noise_l = min(self.noise_l, _MOST_NOISE * tank_l) if unsure else self.noise_l
        return max(_AGREE * tank_l, 3 * noise_l)

    def step_l(self, tank_l: float) -> float:
        """The gauge's resolution. A lone jump may be an event, so it must be small to count."""
        if not self.jumps:
            return 0.0
        least = min(self.jumps)
        seen = sum(jump < 1.15 * least for jump in self.jumps)
        return least if seen > 1 or least < 0.021 * tank_l else 0.0

    def note_raw(self, readings: list[float], tank_l: float) -> None:
        raw = median_low(readings)
        if self.last_raw is not None and 0 < abs(raw - self.last_raw) < _COARSEST_STEP * tank_l:
            self.jumps = [*self.jumps[-11:], round(abs(raw - self.last_raw), 3)]
        self.last_raw = raw

    def continues(self, time_ms: int, litres: float, tolerance_l: float) -> bool:
        due = self.points >= 3 and time_ms // _PLATEAU_MS != self.end_ms // _PLATEAU_MS
        return not due and abs(litres - self.plateau_l) <= tolerance_l

    def rest(self, time_ms: int, litres: float) -> None:
        if not self.points:
            self.start_ms, self.early = time_ms, time_ms < max(self.settled_ms, self.awake_ms)
        self.points += 1
        self.plateau_l += (litres - self.plateau_l) / self.points
        self.end_ms = time_ms

    def note_noise(self, litres: float | None, most_l: float) -> None:
        """None breaks the run of readings. A bend above `most_l` is slosh."""
        if litres is None:
            self.recent = []
            return
        if len(self.recent) == 2 and (bend := abs(self.recent[0] - 2 * self.recent[1] + litres)) < most_l:
            self.bends = [*self.bends[-20:], round(bend, 2)]
            # The median of |a - 2b + c| is 1.65 standard deviations.
            self.noise_l = sorted(self.bends)[len(self.bends) // 2] / 1.65 if len(self.bends) >= 7 else 0.0
        self.recent = [*self.recent[-1:], litres]

    def close_plateau(self, tank_l: float, unsure: bool) -> Mark | None:
        points, litres = self.points, self.plateau_l
        self.points, self.plateau_l = 0, 0.0
        if not points:
            return None
        lasted = self.end_ms - self.start_ms
        if points >= 3 or (points == 2 and lasted >= _PAIR_MS):
            # A slow climb can pass for a plateau, but not for long.
            grade = EARLY if self.end_ms < self.awake_ms and lasted < MINUTE_MS else FIRM
        else:
            grade = EARLY if self.early else WEAK
        if grade == FIRM and unsure and (lasted < _CELL_MS or points < 3):
            # It may be chance, or the crest of a slow wave.
            grade = EARLY if self.early else WEAK
        if grade == EARLY and self.start_ms < self.awake_ms:
            return None
        if grade == FIRM:
            self.drop_cells()
        # Until the noise is known, it is taken to be on the high side.
        noise = self.noise_l if len(self.bends) >= 7 else max(self.noise_l, 0.002 * tank_l)
        return self._mark(grade, self.start_ms, self.end_ms, litres, noise / math.sqrt(points))

    def move(self, time_ms: int, litres: float, tank_l: float) -> Mark | None:
        """Slosh may be slow, so the error comes from the scatter of two-minute means."""
        mark = None
        if self.cells and time_ms // _CELL_MS == self.cells[-1][0] // _CELL_MS:
            start_ms, mean, count = self.cells.pop()
            self.cells.append(
                (start_ms, mean + (litres + self.cells_burnt_l - mean) / (count + 1), count + 1)
            )
            return None
        if len(self.cells) >= 4:
            mark = self.mean_in_motion()
            if mark and (mark.error < _GOOD_MEAN * tank_l or len(self.cells) >= 12):
                self.drop_cells()
            else:
                mark = None
        self.cells.append((time_ms, litres + self.cells_burnt_l, 1))
        return mark

    def mean_in_motion(self) -> Mark | None:
        if len(self.cells) < 3:
            return None
        _, means, counts = zip(*self.cells, strict=True)
        mean = fmean(means, counts)
        error = math.sqrt(fmean([(each - mean) ** 2 for each in means], counts) / (len(means) - 1))
        if max(counts) == 1:
            # Rows this far apart can turn a quick wave into a slow one, which the scatter does not show.
            error *= 1.5
        return self._mark(MOVING, self.cells[0][0], self.cells[-1][0], mean - self.cells_burnt_l, error)

    def _mark(self, grade: int, start_ms: int, end_ms: int, litres: float, error: float) -> Mark:
        return Mark(
            grade,
            start_ms,
            end_ms,
            round(litres, 3),
            round(error, 3),
            0.0,
            0.0,
            0.0,
            self.fuel_c,
            self.has_temperature,
        )
