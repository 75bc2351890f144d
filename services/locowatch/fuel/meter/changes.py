"""Marks to refuels and drains.

While a unit stands, its slope does not change, so a small change of level is real. Between two places a
change must be large, or else hold over many places.
"""

import math
from dataclasses import dataclass, field, replace
from statistics import fmean, median

from locowatch.fuel.meter.change import LEAST_NOISE, Change, Scale, beyond_burn, least_change, opened
from locowatch.fuel.meter.gauge import DEAD_BELOW, EARLY, FIRM, MOVING, WEAK, Mark
from locowatch.fuel.meter.habits import Scatter
from locowatch.fuel.meter.results import Place
from locowatch.model.times import HOUR_MS, MINUTE_MS

# Shares of the tank: what is left of the slosh just after a stop, and a change that goes on.
_SETTLING = 0.01
_LEAST_PROGRESS = 0.002

_HOLD_MS = 10 * MINUTE_MS
_CREST_MS = 4 * MINUTE_MS
_MEMORY_MS = 12 * HOUR_MS
_PLACES = 14


@dataclass(slots=True)
class Changes:
    stay: list[Mark] = field(default_factory=list)
    """Marks of this standstill, thinned with age."""
    known: Mark | None = None
    """The best estimate of the level, from wherever."""
    arrival: Mark | None = None
    """The level before this standstill's first mark, for a refuel that begins before one is firm."""
    places: list[Mark] = field(default_factory=list)
    open: Change | None = None
    scatter: Scatter = field(default_factory=Scatter)

    def burn(self, *amounts: float) -> None:
        """As for `Mark.after`."""
        self.stay = [mark.after(*amounts) for mark in self.stay]
        self.places = [mark.after(*amounts) for mark in self.places]
        self.known = self.known and self.known.after(*amounts)
        self.arrival = self.arrival and self.arrival.after(*amounts)
        if self.open:
            self.open.before = self.open.before.after(*amounts)
            self.open.after = self.open.after.after(*amounts)
            self.open.later = self.open.later and self.open.later.after(*amounts)

    def see(self, mark: Mark, scale: Scale, place: Place) -> list[Change]:
        """The changes that are now over."""
        if mark.grade == EARLY or (scale.unsure and not self.stay and self._may_be_chance(mark, scale)):
            self._glimpse(mark, scale, place)
            return []
        over = self._follow(self.open, mark, scale) if self.open else []
        if not self.open:
            self.open = self._at_rest(mark, scale, place) if self.stay else self._across(mark, scale, place)
        if not self.open:
            self._keep(mark, scale)
            if mark.grade == MOVING:
                over += self._add_place(mark, scale)
        elif mark.grade == MOVING:
            self.open.left = True
        return over

    def leave(self, scale: Scale) -> list[Change]:
        over = []
        if self.open and not self.open.left:
            held_ms = self.open.after.end_ms - self.open.end_ms
            # A train is heated before it leaves.
            self.open.least_l += self.open.heating_l
            if scale.unsure and held_ms < _HOLD_MS / 2:
                self.open.least_l = max(self.open.least_l, scale.across_l)
            brief = scale.unsure and not self.open.in_place and held_ms < 1.5 * _HOLD_MS
            if self.open.after.grade == FIRM and not brief:
                over = self._conclude(self.open)
            else:
                self.open.left = True
        if self.stay and self.stay[-1].grade == FIRM and not self.open:
            over += self._add_place(self.stay[-1], scale)
        if self.arrival and scale.sparse and not self.stay and not self.open:
            self._blend(_unsettled(self.arrival, scale), scale)
        self.stay, self.arrival = [], None
        return over

    def finish(self, scale: Scale, gauge_alive: bool) -> list[Change]:
        """The data ends, so nothing more will confirm a change. A gauge that is dying shows no drain."""
        change = self.open
        if change is None:
            settled = self.stay and self.stay[-1].grade == FIRM
            return self._add_place(self.stay[-1], scale) if settled else []
        self._choose_after(change, scale)
        change.least_l += 0 if change.left else change.heating_l
        plausible = change.marks > 1 or (change.after.grade == WEAK and change.litres < change.after.litres)
        if change.after.grade == FIRM or (change.sign > 0 and plausible) or (plausible and gauge_alive):
            return self._conclude(change)
        self.open = None
        return []

    def _may_be_chance(self, mark: Mark, scale: Scale) -> bool:
        """Whether readings that agree may be slosh all the same."""
        if mark.grade == FIRM and mark.end_ms - mark.start_ms < _CREST_MS and self.known:
            return abs(mark.litres - self.known.litres) > scale.across_l / 2 + self.known.guessed / 2
        return mark.grade == WEAK

    def _glimpse(self, mark: Mark, scale: Scale, place: Place) -> None:
        """A reading at rest that may still hold slosh. On sparse rows it may be all that a stop shows."""
        if self.open:
            if self.open.left and scale.sparse and not scale.unsure:
                self._note_later(self.open, _unsettled(mark, scale))
        elif self.known and self._fits(self.known, mark, scale):
            if self.arrival is None or mark.litres < self.arrival.litres + scale.tolerance_l:
                self.arrival = mark
        elif self.known and (scale.sparse or scale.unsure) and mark.litres > self.known.litres:
            self.open = self._across(mark._replace(grade=WEAK), scale, place)

    def _spread(self, earlier: Mark, later: Mark, scale: Scale) -> float:
        """The standard error of the difference between the levels at two places."""
        slope_l = math.sqrt(2) * self.scatter.slope * scale.tank_l
        guess_l = self.scatter.guess * (earlier.guessed - later.guessed)
        return math.hypot(slope_l, guess_l, earlier.error, later.error)

    def _fits(self, known: Mark, mark: Mark, scale: Scale) -> bool:
        """Whether a lone reading is likelier to be the old level than one on the ramp of a refuel."""
        return -3 < (mark.litres - known.litres) / self._spread(known, mark, scale) < 2.2

    def _blend(self, mark: Mark, scale: Scale) -> None:
        """Weighs a rough level against the known one. A poor one adds nothing, and may straddle a refuel."""
        if known := self.known:
            slope_l = self.scatter.slope * scale.tank_l
            doubt_l = math.hypot(known.error, self.scatter.guess * known.guessed)
            old, new = doubt_l**2 + (slope_l / 2) ** 2, mark.error**2 + slope_l**2
            poor = mark.error > _SETTLING * scale.tank_l and new > 4 * old
            if poor or abs(mark.litres - known.litres) > scale.across_l / 2 + 2 * doubt_l:
                return
            litres = (known.litres * new + mark.litres * old) / (old + new)
            error = math.sqrt(old * new / (old + new))
            mark = mark._replace(litres=round(litres, 3), error=round(error, 3))
            if scale.sparse and new > old + (_SETTLING * scale.tank_l) ** 2 and mark.grade == MOVING:
                # It cannot vouch that no refuel has begun.
                mark = mark._replace(start_ms=known.start_ms, end_ms=known.end_ms)
        self.known = mark

    def _keep(self, mark: Mark, scale: Scale) -> None:
        if mark.grade == MOVING:
            self._blend(mark, scale)
        elif mark.grade == FIRM:
            if self.known and not self.stay and self.known.error < _SETTLING * scale.tank_l:
                surprise_l = mark.litres - self.known.litres
                self.scatter.note(surprise_l / scale.tank_l, self.known.guessed / scale.tank_l)
            self.known, self.stay = mark, [mark] if self._lone(scale) else _thinned([*self.stay, mark])
        elif not self.stay or self.stay[-1].grade == WEAK:
            if not self.stay and self.known and not self.arrival and not self._fits(self.known, mark, scale):
                self.arrival = self.known
            self.known, self.stay = mark, [*self.stay[-2:], mark]

    def _lone(self, scale: Scale) -> bool:
        """Whether this standstill has shown one reading only, which may hold the slosh of an unseen move."""
        return scale.sparse and len(self.stay) == 1 and self.stay[0].grade == WEAK

    def _at_rest(self, mark: Mark, scale: Scale, place: Place) -> Change | None:
        for earlier in reversed(self.stay):
            sign = 1 if mark.litres > earlier.litres else -1
            size = beyond_burn(sign, earlier, mark)
            if size < LEAST_NOISE * scale.tank_l or size < (
                least := least_change(sign, earlier, mark, scale)
            ):
                continue
            lone = self._lone(scale) and not (self.arrival and beyond_burn(sign, self.arrival, mark) > least)
            if lone or (scale.unsure and self.stay[-1].end_ms - self.stay[0].start_ms < _HOLD_MS):
                least = max(least, scale.across_l)
                if size < least:
                    continue
            # The change began at the knee, before which the level ran at under half of its pace.
            pace = size / max(mark.end_ms - earlier.end_ms, 1) / 2
            before = max(self.stay, key=lambda each: beyond_burn(sign, each, mark) + pace * each.end_ms)
            since_arrival = before.end_ms - self.stay[0].end_ms < _HOLD_MS / 2
            if sign < 0 and since_arrival and size < least + earlier.heating - mark.heating:
                continue
            if sign > 0 and before.grade == WEAK and self.arrival and self.arrival.litres < before.litres:
                return opened(sign, self.arrival, mark, least, place)
            return replace(opened(sign, before, mark, least, place), in_place=True)
        return None

    def _across(self, mark: Mark, scale: Scale, place: Place) -> Change | None:
        before = self.known
        if before is None:
            return None
        sign = 1 if mark.litres > before.litres else -1
        least = max(scale.across_l, 1.5 * scale.step_l)
        least += 3 * math.hypot(before.error, mark.error)
        if beyond_burn(sign, before, mark) < least + (before.heating - mark.heating) * (sign < 0):
            return None
        return opened(sign, self.arrival or before, mark, least, place)

    def _follow(self, change: Change, mark: Mark, scale: Scale) -> list[Change]:
        if change.left:
            return self._confirm(change, mark, scale)
        if scale.unsure and mark.grade == WEAK and change.after.grade == FIRM:
            # It may be the first wave of a journey.
            return []
        size = change.sure_l(mark)
        held = change.after.grade == FIRM and change.after.end_ms - change.end_ms >= _HOLD_MS / 2
        against = change.sign * (change.after.litres - mark.litres)
        if held and against > change.least_l and abs(size) > change.least_l / 2:
            # Another change follows, and not a return to the old level.
            return self._conclude(change)
        change.marks += 1
        progress = max(_LEAST_PROGRESS * scale.tank_l, 4 * mark.error)
        if size > change.reached_l + progress:
            change.reached_l, change.end_ms = size, mark.start_ms
        elif mark.grade == WEAK and change.after.grade == FIRM:
            return []
        change.after = mark
        if size < change.least_l / 2:
            self.open = None
            return []
        # A slow drain is over only when it has failed to show the next few steps at its pace.
        pace = max(change.reached_l, change.least_l) / max(change.end_ms - change.start_ms, 1)
        hold = min(max(_HOLD_MS, 4 * max(progress, scale.step_l) / pace), 2 * HOUR_MS)
        hold = hold if change.sign < 0 else _HOLD_MS
        if size < change.least_l + change.heating_l:
            # It is no train heating only if the unit stays on long after it.
            hold = max(hold, 4 * _HOLD_MS)
        over = mark.end_ms - change.end_ms >= hold or mark.end_ms - change.opened_ms > _MEMORY_MS
        return self._conclude(change) if over and mark.grade == FIRM else []

    def _confirm(self, change: Change, mark: Mark, scale: Scale) -> list[Change]:
        """By a level seen elsewhere, which may also show that the change had not been over."""
        shown_l = change.sign * (mark.litres - change.before.litres)
        if shown_l < min(change.litres / 2, change.litres - 2 * mark.error):
            self.open = None
            return []
        self._note_later(change, mark)
        if mark.grade == MOVING:
            # While the burn is metered, or the means are poor, a better level is worth waiting for.
            enough = change.before.guessed and mark.error < _SETTLING * scale.tank_l
            if mark.end_ms - change.opened_ms < (HOUR_MS if enough else 4 * HOUR_MS):
                return []
        self._choose_after(change, scale)
        return self._conclude(change)

    def _note_later(self, change: Change, mark: Mark) -> None:
        def doubt(each: Mark) -> float:
            return math.hypot(each.error, self.scatter.guess * (change.after.guessed - each.guessed))

        change.marks += 1
        change.later = min(change.later or mark, mark, key=doubt)

    def _choose_after(self, change: Change, scale: Scale) -> None:
        """The last reading at the place shares its slope, so it stands unless it was clearly on the ramp."""
        if later := change.later:
            ahead = (
                change.sign * (later.litres - change.after.litres) / self._spread(change.after, later, scale)
            )
            unconfirmed = (scale.unsure or not change.in_place) and change.sure_l(later) < change.least_l
            if (
                change.after.grade == MOVING
                or unconfirmed
                or not -3 < ahead < (3 if change.after.grade == FIRM else 2)
            ):
                change.after = later

    def _conclude(self, change: Change) -> list[Change]:
        self.open, self.arrival, self.known = None, None, change.after
        self.stay = [] if change.left else [change.after]
        if change.before.litres < 1.5 * DEAD_BELOW * change.after.litres:
            # In a tank of unknown size, only now is it clear that the gauge had been dead.
            return []
        doubt = 3 * change.after.error if change.after.grade == MOVING else 0
        if change.sure_l(change.after) < 0.85 * change.least_l + doubt:
            return []
        shift = change.sign * change.litres
        exact = change.before.grade == change.after.grade == FIRM and not change.left and change.in_place
        self.places = [mark.after(-shift, 0, change.error_l) for mark in self.places] if exact else []
        return [change]

    def _add_place(self, mark: Mark, scale: Scale) -> list[Change]:
        """Finds a drain in motion: every place after it shows clearly less than every place before."""
        near = self.places and mark.end_ms - self.places[-1].end_ms < 15 * MINUTE_MS
        if near or mark.error > 0.007 * scale.tank_l:
            return []
        metered = [each for each in self.places if each.guessed < 0.005 * scale.tank_l]
        places = self.places = [*metered[1 - _PLACES :], mark]
        for split in range(max(5, len(places) - 8), len(places) - 5):
            before, after = places[:split], places[split:]
            old, new = [each.litres for each in before], [each.litres for each in after]
            if min(old) - max(new) < 0.005 * scale.tank_l:
                continue
            size = median(old) - median(new)
            scatter = math.sqrt(fmean(_squares(old) + _squares(new)))
            first, last = before[split // 2], after[len(after) // 2]
            least = max(least_change(-1, first, last, scale), 0.02 * scale.tank_l, 5 * scatter)
            if size - (first.slack - last.slack + first.heating - last.heating) / 2 > least:
                self.places = after
                error = scatter / math.sqrt(len(after))
                start = before[-1]._replace(litres=median(old), error=error, guessed=0.0)
                end = after[0]._replace(litres=median(new), error=error)
                return [opened(-1, start, end, least, None)]
        return []


def _unsettled(mark: Mark, scale: Scale) -> Mark:
    return mark._replace(grade=WEAK, error=max(mark.error, _SETTLING * scale.tank_l / 2))


def _squares(values: list[float]) -> list[float]:
    mean = fmean(values)
    return [(value - mean) ** 2 for value in values]


def _thinned(marks: list[Mark]) -> list[Mark]:
    """By the clock, so that what is kept does not depend on when the standstill began."""
    now_ms = marks[-1].end_ms
    kept, last_cell = [], (0, 0)
    for mark in marks[:-4]:
        width = HOUR_MS // 2 if now_ms - mark.end_ms < 2 * HOUR_MS else 2 * HOUR_MS
        cell = (width, mark.end_ms // width)
        if cell != last_cell and now_ms - mark.end_ms < _MEMORY_MS:
            kept.append(mark)
        last_cell = cell
    return kept + marks[-4:]
