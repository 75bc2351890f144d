"""The levels at the last stops and stretches, each on its own slope."""

import math
from dataclasses import dataclass, field
from statistics import fmean, median

from locowatch.fuel.meter.change import Change, Scale, least_change, opened
from locowatch.fuel.meter.gauge import FIRM, MOVING, Mark
from locowatch.fuel.meter.habits import Scatter
from locowatch.model.times import MINUTE_MS

NEAREST = 6
_MOST_SHARP = 14
_APART_MS = 15 * MINUTE_MS


@dataclass(slots=True)
class Places:
    marks: list[Mark] = field(default_factory=list)
    """The nearest of any grade, and before them the sharp ones."""
    scatter: Scatter = field(default_factory=Scatter)

    def add(self, mark: Mark, scale: Scale) -> list[Change]:
        """Gives the drain in motion that it shows, if any."""
        if self.marks and mark.end_ms - self.marks[-1].end_ms < _APART_MS:
            if self.marks[-1].grade == FIRM or mark.grade != FIRM:
                return []
            self.marks.pop()
        stop = next((each for each in reversed(self.marks) if each.grade != MOVING), None)
        if stop and mark.grade != MOVING:
            surprise_l, unsure_l = mark.litres - stop.litres, stop.unsure_burn(mark)
            self.scatter.note(surprise_l / scale.tank_l, unsure_l / scale.tank_l)
        self.marks.append(mark)
        sharp = [each for each in self.marks if _is_sharp(each, scale)][-_MOST_SHARP:]
        nearest = self.marks[-NEAREST:]
        self.marks = [each for each in sharp if each.end_ms < nearest[0].end_ms] + nearest
        return self._drain_among(sharp, scale) if _is_sharp(mark, scale) else []

    def _drain_among(self, marks: list[Mark], scale: Scale) -> list[Change]:
        """Every place after it shows clearly less than every place before."""
        for split in range(max(5, len(marks) - 8), len(marks) - 5):
            before, after = marks[:split], marks[split:]
            old, new = [each.litres for each in before], [each.litres for each in after]
            if min(old) - max(new) < 0.005 * scale.tank_l:
                continue
            size = median(old) - median(new)
            scatter = math.sqrt(fmean(_squares(old) + _squares(new)))
            first, last = before[split // 2], after[len(after) // 2]
            least = max(least_change(-1, first, last, scale), 0.02 * scale.tank_l, 5 * scatter)
            if size - (first.slack - last.slack + first.heating - last.heating) / 2 > least:
                self.marks = after
                error = scatter / math.sqrt(len(after))
                start = before[-1]._replace(litres=median(old), error=error, guessed=0.0)
                end = after[0]._replace(litres=median(new), error=error)
                return [opened(-1, start, end, least, None)]
        return []


def _is_sharp(mark: Mark, scale: Scale) -> bool:
    """Whether it can tell a drain in motion from slosh and burn."""
    exact = mark.error <= 0.007 * scale.tank_l and mark.guessed < 0.005 * scale.tank_l
    return exact and mark.grade in (FIRM, MOVING)


def _squares(values: list[float]) -> list[float]:
    mean = fmean(values)
    return [(value - mean) ** 2 for value in values]
