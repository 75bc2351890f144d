"""The marks of one standstill. The slope does not change while it lasts, so a small change is real."""

from dataclasses import dataclass, field, replace
from functools import reduce

from locowatch.fuel.meter.change import (
    HOLD_MS,
    LEAST_NOISE,
    POOLED_MS,
    Change,
    Scale,
    beyond_burn,
    least_change,
    opened,
)
from locowatch.fuel.meter.gauge import EARLY, FIRM, WEAK, Mark
from locowatch.fuel.meter.results import Place
from locowatch.model.times import HOUR_MS

MEMORY_MS = 12 * HOUR_MS
# Up to each age, one mark is kept for so much time.
_CELLS_MS = ((HOUR_MS // 3, HOUR_MS // 12), (2 * HOUR_MS, HOUR_MS // 2), (MEMORY_MS, 2 * HOUR_MS))
_MOST_ROUGH = 8
# The most error of a level that has settled, as a share of the tank.
_SETTLED = 0.002


@dataclass(slots=True)
class Stay:
    marks: list[Mark] = field(default_factory=list)
    """Thinned with age. Weak ones count only until one is firm."""
    rough: list[Mark] = field(default_factory=list)
    """The last weak and early marks, since one was firm."""

    @property
    def firm(self) -> bool:
        return bool(self.marks) and self.marks[-1].grade == FIRM

    def keep(self, mark: Mark, scale: Scale) -> None:
        self.marks = [mark] if mark.grade == FIRM and self._lone(scale) else _thinned([*self.marks, mark])

    def note(self, mark: Mark) -> None:
        self.rough = [*self.rough, mark] if mark.grade in (WEAK, EARLY) else []
        if len(self.rough) > _MOST_ROUGH:
            # The foot of a rise is kept, as a slow refuel takes many marks to show.
            del self.rough[_MOST_ROUGH // 2 if len(self.from_foot(1)) > _MOST_ROUGH else 0]

    def from_foot(self, sign: int) -> list[Mark]:
        """The last rough marks, as far back as they lead one way."""
        start = max(0, len(self.rough) - 1)
        while start and sign * (self.rough[start].litres - self.rough[start - 1].litres) > 0:
            start -= 1
        return self.rough[start:]

    def change_to(self, mark: Mark, scale: Scale, place: Place) -> Change | None:
        brief = scale.unsure and self.marks[-1].end_ms - self.marks[0].start_ms < HOLD_MS
        floor = scale.across_l if brief or self._lone(scale) else LEAST_NOISE * scale.tank_l
        for earlier in reversed(self.marks):
            sign = 1 if mark.litres > earlier.litres else -1
            size = beyond_burn(sign, earlier, mark)
            if size < floor or size < (least := max(floor, least_change(sign, earlier, mark, scale))):
                continue
            before = self.knee(sign, earlier, mark)
            if before.grade == FIRM and self._returns(sign, before, mark, least):
                continue
            since_arrival = before.end_ms - self.marks[0].end_ms < HOLD_MS / 2
            if sign < 0 and since_arrival and size < least + earlier.heating - mark.heating:
                continue
            # It may have begun before any level was firm.
            here = self.from_foot(sign)
            if before.grade == FIRM or not here or before.end_ms < here[0].end_ms:
                here = [before, *[each for each in here if each.end_ms > before.end_ms][-2:]]
            # The first readings may be slosh that happens to agree, or the crest of a slow wave.
            chance = before.end_ms == self.marks[0].end_ms and (before.points < 3 or before.brief)
            settled = before.grade == FIRM and not chance and before.error < _SETTLED * scale.tank_l
            change = opened(sign, before, mark, least, place)
            return replace(change, in_place=True, from_settled=settled, here=[*here, mark])
        return None

    def change_on_arrival(self, mark: Mark, scale: Scale, place: Place) -> Change | None:
        """One that only the rough marks before the first firm one show. A single mark is no evidence."""
        sign = 1 if self.rough and mark.litres > self.rough[-1].litres else -1
        here = [*self.from_foot(sign), mark]
        if self.firm or len(here) < 3:
            return None
        change = opened(sign, here[0], mark, least_change(sign, here[0], mark, scale), place)
        return replace(change, in_place=True, here=here) if change.clear else None

    def knee(self, sign: int, earlier: Mark, mark: Mark) -> Mark:
        """Where a change began: before it, the level ran at under half of its pace."""
        pace = beyond_burn(sign, earlier, mark) / max(mark.end_ms - earlier.end_ms, 1) / 2
        knee = max(self.marks, key=lambda each: beyond_burn(sign, each, mark) + pace * each.end_ms)
        # A mark that is chosen for standing out has more than its share of noise.
        near = [each for each in self.marks if 0 <= knee.end_ms - each.end_ms <= POOLED_MS]
        return reduce(Mark.pooled, near) if all(each.grade == FIRM for each in near) else knee

    def _lone(self, scale: Scale) -> bool:
        """Whether it has shown one reading only, which may hold the slosh of an unseen move."""
        return scale.sparse and len(self.marks) == 1 and self.marks[0].grade == WEAK

    def _returns(self, sign: int, before: Mark, mark: Mark, least_l: float) -> bool:
        """Whether the level only goes back to where it stood shortly before."""
        return any(
            sign * (mark.litres - each.litres) < least_l / 2
            for each in self.marks
            if each.grade == FIRM and 0 < before.start_ms - each.end_ms < HOUR_MS
        )


def _thinned(marks: list[Mark]) -> list[Mark]:
    """By the clock, so that what is kept does not depend on when the standstill began."""
    now_ms = marks[-1].end_ms
    best: dict[tuple[int, int], Mark] = {}
    for mark in marks[:-4]:
        if width := next((width for age, width in _CELLS_MS if now_ms - mark.end_ms < age), 0):
            cell = width, mark.end_ms // width
            if cell not in best or mark.points > best[cell].points + 1:
                best[cell] = mark
    return [*best.values(), *marks[-4:]]
