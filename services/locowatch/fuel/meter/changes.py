"""Marks to refuels and drains: opens a change, follows it, and decides whether it was real."""

import math
from dataclasses import dataclass, field, replace

from locowatch.fuel.meter.change import HOLD_MS, Change, Scale, opened
from locowatch.fuel.meter.gauge import DEAD_BELOW, EARLY, FIRM, MOVING, WEAK, Mark
from locowatch.fuel.meter.places import NEAREST, Places
from locowatch.fuel.meter.results import Place
from locowatch.fuel.meter.sizing import size_of
from locowatch.fuel.meter.stay import MEMORY_MS, Stay
from locowatch.model.times import HOUR_MS, MINUTE_MS

# Shares of the tank: what is left of the slosh just after a stop, and a change that goes on.
_SETTLING = 0.01
_LEAST_PROGRESS = 0.002

_CREST_MS = 4 * MINUTE_MS


@dataclass(slots=True)
class Changes:
    known: Mark | None = None
    """The best estimate of the level, from wherever."""
    stay: Stay = field(default_factory=Stay)
    places: Places = field(default_factory=Places)
    open: Change | None = None

    @property
    def filling(self) -> bool:
        return bool(self.open and self.open.sign > 0 and not self.open.left)

    def burn(self, *amounts: float) -> None:
        """As for `Mark.after`."""
        self.known = self.known and self.known.after(*amounts)
        lists = [self.stay.marks, self.stay.rough, self.places.marks]
        if change := self.open:
            change.before, change.after = change.before.after(*amounts), change.after.after(*amounts)
            lists += change.here, change.later
        for marks in lists:
            marks[:] = [mark.after(*amounts) for mark in marks]

    def see(self, mark: Mark, scale: Scale, place: Place) -> list[Change]:
        """The changes that are now over."""
        if mark.grade == EARLY or (scale.unsure and not self.stay.marks and self._may_be_chance(mark, scale)):
            over = self._glimpse(mark, scale, place)
        else:
            over = self._follow(self.open, mark, scale) if self.open else []
            self.open = self.open or self._change_to(mark, scale, place)
            if not self.open:
                over += self._keep(mark, scale)
        if not self.open:
            self.stay.note(mark)
        return over

    def leave(self, scale: Scale) -> list[Change]:
        over = []
        if (change := self.open) and not change.left:
            # A train is heated before it leaves.
            change.least_l += change.heating_l
            if scale.unsure and change.held_ms < HOLD_MS / 2:
                change.least_l = max(change.least_l, scale.across_l)
            brief = scale.unsure and not change.in_place and change.held_ms < 1.5 * HOLD_MS
            # A level that held for seconds may be a crest, so a fall that only it shows waits for the next.
            doubtful = change.sign < 0 and change.after.brief and not change.in_place
            if change.after.grade == FIRM and not (brief or doubtful):
                over = self._conclude(change, scale)
            else:
                change.left = True
        stay, self.stay = self.stay, Stay()
        if self.open:
            return over
        if stay.firm:
            over += self.places.add(stay.marks[-1], scale)
        elif stay.rough and scale.sparse and not scale.unsure:
            mark = stay.rough[-1]
            over += self.places.add(mark, scale)
            if not stay.marks:
                self._blend(mark._replace(error=max(mark.error, _SETTLING * scale.tank_l / 2)), scale)
        return over

    def finish(self, scale: Scale, gauge_alive: bool) -> list[Change]:
        """The data ends, so nothing more will confirm a change. A gauge that is dying shows no drain."""
        change = self.open
        if change is None:
            return self.places.add(self.stay.marks[-1], scale) if self.stay.firm else []
        change.least_l += 0 if change.left else change.heating_l
        plausible = change.marks > 1 or (change.after.grade == WEAK and change.litres < change.after.litres)
        if change.after.grade == FIRM or (plausible and (change.sign > 0 or gauge_alive)):
            return self._conclude(change, scale)
        self.open = None
        return []

    def _may_be_chance(self, mark: Mark, scale: Scale) -> bool:
        """Whether readings that agree may be slosh all the same."""
        if mark.grade == FIRM and mark.end_ms - mark.start_ms < _CREST_MS and self.known:
            return abs(mark.litres - self.known.litres) > scale.across_l / 2 + self.known.guessed / 2
        # After so many readings with no swing among them, the level is just falling.
        return mark.grade == WEAK and len(self.stay.rough) < 4

    def _glimpse(self, mark: Mark, scale: Scale, place: Place) -> list[Change]:
        """A reading at rest that may still hold slosh. On sparse rows it may be all that a stop shows."""
        if self.open:
            if self.open.left and scale.sparse and not scale.unsure:
                return self._confirm(self.open, mark, scale)
        elif self.known and (scale.sparse or scale.unsure) and mark.litres > self.known.litres:
            self.open = self._across(mark._replace(grade=WEAK), scale, place)
        return []

    def _keep(self, mark: Mark, scale: Scale) -> list[Change]:
        if mark.grade == MOVING:
            self._blend(mark, scale)
            return self.places.add(mark, scale)
        if mark.grade == FIRM or not self.stay.firm:
            self.known = mark
            self.stay.keep(mark, scale)
        return []

    def _blend(self, mark: Mark, scale: Scale) -> None:
        """Weighs a rough level against the known one. A poor one adds nothing, and may straddle a refuel."""
        if known := self.known:
            scatter = self.places.scatter
            slope_l = scatter.slope * scale.tank_l
            doubt_l = math.hypot(known.error, scatter.guess * known.guessed)
            old, new = doubt_l**2 + (slope_l / 2) ** 2, mark.error**2 + slope_l**2
            poor = mark.error > _SETTLING * scale.tank_l and new > 4 * old
            if poor or abs(mark.litres - known.litres) > scale.across_l / 2 + 2 * doubt_l:
                return
            litres = (known.litres * new + mark.litres * old) / (old + new)
            error = math.sqrt(old * new / (old + new))
            mark = mark._replace(litres=round(litres, 2), error=round(error, 2))
            if scale.sparse and new > old + (_SETTLING * scale.tank_l) ** 2 and mark.grade == MOVING:
                # It cannot vouch that no refuel has begun.
                mark = mark._replace(start_ms=known.start_ms, end_ms=known.end_ms)
        self.known = mark

    def _change_to(self, mark: Mark, scale: Scale, place: Place) -> Change | None:
        change = (self.stay.change_to if self.stay.marks else self._across)(mark, scale, place)
        if change or mark.grade != FIRM or not scale.sparse or scale.unsure:
            return change
        change = self.stay.change_on_arrival(mark, scale, place)
        return change if change and size_of(change, self.places, scale).real else None

    def _across(self, mark: Mark, scale: Scale, place: Place) -> Change | None:
        """Between two places the slopes differ, so a change must be large."""
        before = self.known
        if before is None:
            return None
        sign = 1 if mark.litres > before.litres else -1
        # What a settled level may be off by is small beside the slopes, and has nothing to do with them.
        settled = [3 * each.error for each in (before, mark) if each.grade == FIRM]
        rough = [3 * each.error for each in (before, mark) if each.grade != FIRM]
        least = math.hypot(max(scale.across_l, 1.5 * scale.step_l), *settled) + math.hypot(*rough)
        change = opened(sign, before, mark, least, place)
        if not change.clear:
            return None
        if mark.grade == MOVING:
            return replace(change, left=True)
        return replace(change, here=[*self.stay.from_foot(sign), mark])

    def _follow(self, change: Change, mark: Mark, scale: Scale) -> list[Change]:
        if change.left or mark.grade == MOVING:
            change.left = True
            return self._confirm(change, mark, scale)
        if scale.unsure and mark.grade == WEAK and change.after.grade == FIRM:
            # It may be the first wave of a journey.
            return []
        shown_l = change.shown_l(mark)
        held = change.after.grade == FIRM and change.held_ms >= HOLD_MS / 2
        if held and change.litres - shown_l > change.least_l and abs(shown_l) > change.least_l / 2:
            # Another change follows, and not a return to the old level.
            return self._conclude(change, scale)
        if shown_l < change.least_l / 2 and (mark.grade == FIRM or change.after.grade != FIRM):
            self.open = None
            return []
        progress_l = max(_LEAST_PROGRESS * scale.tank_l, 4 * mark.error)
        if change.reach(mark, progress_l) and change.sign < 0 and change.from_settled:
            # The longer a drain runs, the better its pace shows where it began.
            change.begin_at(self.stay.knee(-1, change.before, mark))
        hold_ms = change.hold_ms(max(progress_l, scale.step_l), scale.tank_l)
        over = mark.end_ms - change.end_ms >= hold_ms or mark.end_ms - change.opened_ms > MEMORY_MS
        return self._conclude(change, scale) if over and mark.grade == FIRM else []

    def _confirm(self, change: Change, mark: Mark, scale: Scale) -> list[Change]:
        """By a level seen elsewhere, which may also show that the change had not been over."""
        slope_l = self.places.scatter.slope * scale.tank_l * change.in_place
        if change.shown_l(mark) < min(change.litres / 2, change.litres - 2 * mark.error) - 2 * slope_l:
            self.open = None
            return []
        change.marks += 1
        change.later = [*change.later[: NEAREST - 1], mark]
        if mark.grade == MOVING:
            # While the burn is metered, or the means are poor, a better level is worth waiting for.
            enough = change.before.guessed and mark.error < _SETTLING * scale.tank_l
            if mark.end_ms - change.opened_ms < (HOUR_MS if enough else 4 * HOUR_MS):
                return []
        elif mark.grade != FIRM and scale.sparse and sum(each.grade != MOVING for each in change.later) < 3:
            return []
        return self._conclude(change, scale)

    def _conclude(self, change: Change, scale: Scale) -> list[Change]:
        real = change.exact or self._correct(change, scale)
        self.open, self.known = None, change.after if change.left else change.here[-1]
        self.stay = Stay([] if change.left else [self.known])
        if change.before.litres < 1.5 * DEAD_BELOW * change.after.litres:
            # In a tank of unknown size, only now is it clear that the gauge had been dead.
            self.places.marks = []
            return []
        if not real or change.sure_l(change.after) < 0.85 * change.least_l:
            return []
        shift = (-change.sign * change.litres, 0, change.error_l, 0, 0)
        self.places.marks = [mark.after(*shift) for mark in self.places.marks] if change.exact else []
        return [change]

    def _correct(self, change: Change, scale: Scale) -> bool:
        """Sizes the change by the levels at other places too, and says whether they bear it out."""
        size = size_of(change, self.places, scale)
        if change.seen_beginning and change.here[0].grade != FIRM:
            first, second = change.here[:2]
            change.start_ms = first.end_ms - (second.start_ms - first.end_ms) // 2
        if change.left:
            if change.later and change.sign * (size.after_l - change.after.litres) > scale.across_l / 2:
                # Much of it came after the last reading at the place, which may have been no more than slosh.
                reached = (each for each in change.later if abs(each.litres - size.after_l) < scale.across_l)
                change.end_ms = next(reached, change.later[-1]).end_ms
            change.after = change.after._replace(litres=size.after_l)
        change.before = change.before._replace(litres=change.after.litres - change.sign * size.litres)
        change.sized_error_l = size.error_l
        return size.real
