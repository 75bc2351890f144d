"""The gauge's readings to marks: estimates of the level, each with its error."""

import math
from dataclasses import dataclass, field
from statistics import fmean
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
_USUAL_NOISE = 0.003
_MOST_NOISE = 0.004
_UNSETTLED = 0.03
_MOST_FLIP = 0.0125

_PLATEAU_MS = 5 * MINUTE_MS
_SETTLING_MS = 90 * SECOND_MS
_WAKING_MS = 3 * MINUTE_MS
_PAIR_MS = 50 * SECOND_MS
_CELL_MS = 2 * MINUTE_MS
_JUMPS = 12
_BENDS = 32
_FEWEST_BENDS = 7


class Mark(NamedTuple):
    """A level that once was seen, less all that has been burnt since, as far as that is known."""

    grade: int
    start_ms: int
    end_ms: int
    litres: float
    error: float
    points: int
    fuel_c: float | None
    guessed: float = 0.0
    """The part of that burn which nothing metered."""
    slack: float = 0.0
    """How much more may have been burnt."""
    heating: float = 0.0
    """How much more again, if the train was being heated."""
    blur: float = 0.0
    """The sum of the squares of what a rate gave between rows far apart."""

    def after(self, burnt: float, guessed: float, slack: float, heating: float, blur: float) -> "Mark":
        return tuple.__new__(
            Mark,
            (
                *self[:3],
                _hundredths(self.litres - burnt),
                *self[4:7],
                _hundredths(self.guessed + guessed) if guessed else self.guessed,
                _hundredths(self.slack + slack),
                _hundredths(self.heating + heating) if heating else self.heating,
                _hundredths(self.blur + blur) if blur else self.blur,
            ),
        )

    @property
    def brief(self) -> bool:
        return self.end_ms - self.start_ms < _SETTLING_MS

    def pooled(self, later: "Mark") -> "Mark":
        """The mean of two marks of one level, in which the one with the smaller error counts for more."""
        known = self.error and later.error
        old, new = (later.error**2, self.error**2) if known else (self.points, later.points)
        return later._replace(
            start_ms=self.start_ms,
            litres=_hundredths((old * self.litres + new * later.litres) / (old + new)),
            error=_hundredths(math.hypot(old * self.error, new * later.error) / (old + new)),
            points=self.points + later.points,
        )

    def unsure_burn(self, other: "Mark") -> float:
        """The litres between the two that are only an estimate."""
        return math.sqrt((self.guessed - other.guessed) ** 2 + abs(self.blur - other.blur))


def _hundredths(litres: float) -> float:
    """Keeps the stored state short, and is quicker than `round`."""
    return (100 * litres + 0.5) // 1 / 100


@dataclass(slots=True)
class Gauge:
    """Levels given to it are at 15 °C. `burn` keeps what it holds up to date."""

    plateau_l: float = 0.0
    points: int = 0
    weight: float = 0.0
    """Of all the plateau's readings together."""
    start_ms: int = 0
    end_ms: int = 0
    early: bool = False
    """The plateau began before the fuel had settled or the gauge had climbed."""
    settled_ms: int = 0
    moved_ms: int = 0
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
    step_l: float = 0.0
    """The gauge's resolution."""
    fuel_c: float = 15.0
    has_temperature: bool = False

    def burn(self, litres: float) -> None:
        if self.points:
            self.plateau_l -= litres
        if self.cells:
            self.cells_burnt_l += litres

    def drop_cells(self) -> None:
        self.cells, self.cells_burnt_l = [], 0.0

    def stir(self, time_ms: int, step_ms: int) -> None:
        """The unit has moved in the step up to this time."""
        self.settled_ms, self.moved_ms = time_ms + _SETTLING_MS, time_ms - step_ms

    def wake(self, time_ms: int) -> None:
        """After a loss of power, a damped gauge climbs from zero."""
        self.awake_ms, self.recent, self.last_raw = time_ms + _WAKING_MS, [], None

    def tolerance(self, tank_l: float, unsure: bool) -> float:
        """If it is `unsure` that the unit stands, slosh may have passed for noise."""
        noise_l = min(self.noise_l, _MOST_NOISE * tank_l) if unsure else self.noise_l
        # A level near the edge of a step flips between two readings.
        flip_l = 1.05 * self.step_l if self.step_l < _MOST_FLIP * tank_l else 0
        return max(_AGREE * tank_l, 3 * noise_l, flip_l)

    def note_raw(self, raw: float, tank_l: float) -> None:
        if self.last_raw is not None and 0 < (jump := abs(raw - self.last_raw)) < _COARSEST_STEP * tank_l:
            self.jumps.append(_hundredths(jump))
            del self.jumps[:-_JUMPS]
        self.last_raw = raw

    def is_due(self, time_ms: int) -> bool:
        """A long plateau gives a mark every few minutes."""
        return self.points >= 3 and time_ms // _PLATEAU_MS != self.end_ms // _PLATEAU_MS

    def agrees(self, litres: float, tank_l: float, unsure: bool) -> bool:
        # Against one reading, the noise of both counts.
        leeway = 1.4 if self.points == 1 and not unsure else 1
        return abs(litres - self.plateau_l) <= leeway * self.tolerance(tank_l, unsure)

    def rest(self, time_ms: int, litres: float) -> None:
        """A reading counts for less while the gauge may still be further off than its noise."""
        if not self.points:
            self.start_ms, self.early = time_ms, time_ms < max(self.settled_ms, self.awake_ms)
        self.points += 1
        unsettled = _UNSETTLED * math.exp(min(0, self.moved_ms - time_ms) / _SETTLING_MS)
        weight = 1 / (1 + (unsettled / _USUAL_NOISE) ** 2)
        self.weight += weight
        self.plateau_l += (litres - self.plateau_l) * weight / self.weight
        self.end_ms = time_ms

    def note_noise(self, litres: float | None, most_l: float) -> None:
        """None breaks the run of readings. A bend above `most_l` is slosh."""
        if litres is None:
            self.recent = []
            return
        if len(self.recent) == 2 and (bend := abs(self.recent[0] - 2 * self.recent[1] + litres)) < most_l:
            self.bends.append(_hundredths(bend))
            del self.bends[:-_BENDS]
        self.recent = [*self.recent[-1:], litres]

    def _measure(self, tank_l: float) -> None:
        if self.jumps:
            least, second, *_ = sorted([*self.jumps, math.inf])
            # A lone jump may be an event, so it must be small to count.
            self.step_l = least if second < 1.15 * least or least < 0.021 * tank_l else 0.0
        if len(self.bends) >= _FEWEST_BENDS:
            # A coarse gauge makes the median of the bends jump, so it is their mean square, less the knees.
            most = max(4 * sorted(self.bends)[len(self.bends) // 2], 2.1 * self.step_l)
            usual = [bend for bend in self.bends if bend <= most]
            self.noise_l = _hundredths(math.hypot(*usual) / math.sqrt(6 * len(usual)))

    def close_plateau(self, tank_l: float, unsure: bool) -> Mark | None:
        points, litres = self.points, self.plateau_l
        self.points, self.weight, self.plateau_l = 0, 0.0, 0.0
        if not points:
            return None
        self._measure(tank_l)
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
        noise = self.noise_l if len(self.bends) >= _FEWEST_BENDS else max(self.noise_l, 0.002 * tank_l)
        # Slosh dies away, and a damped gauge creeps. A level that has held for long has little way to go.
        unsettled = min(
            _UNSETTLED * tank_l * math.exp((self.moved_ms - self.end_ms) / _SETTLING_MS),
            self.tolerance(tank_l, unsure) * _SETTLING_MS / max(1, lasted),
        )
        error = math.hypot(noise / math.sqrt(points), unsettled)
        return self._mark(grade, self.start_ms, self.end_ms, litres, error, points)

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
        return self._mark(
            MOVING, self.cells[0][0], self.cells[-1][0], mean - self.cells_burnt_l, error, sum(counts)
        )

    def _mark(self, grade: int, start_ms: int, end_ms: int, litres: float, error: float, points: int) -> Mark:
        fuel_c = self.fuel_c if self.has_temperature else None
        return Mark(grade, start_ms, end_ms, _hundredths(litres), _hundredths(error), points, fuel_c)
