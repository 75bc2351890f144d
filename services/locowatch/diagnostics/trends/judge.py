"""Decides, day by day, when a warning begins and ends."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from locowatch.diagnostics.rulebook import RuleBook
from locowatch.diagnostics.trends.cells import Cells
from locowatch.diagnostics.trends.daily import Bands
from locowatch.diagnostics.trends.fit import Fit
from locowatch.diagnostics.trends.forecast import days_left
from locowatch.diagnostics.trends.indicators import Indicator
from locowatch.diagnostics.trends.outlook import (
    UNKNOWN,
    Outlook,
    Status,
    drift_sentence,
    picture_of,
    steady_sentence,
)
from locowatch.diagnostics.trends.peers import signature_of
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Values
from locowatch.model.profiles import ClassProfile
from locowatch.model.times import DAY_MS

WINDOW_DAYS = 90
_MIN_DAYS = 5
_WARN_WITHIN_DAYS = 60

# Falls in chi-square. A drift needs 4.5 standard deviations to be believed, and three to stay so.
_DRIFT, _STILL_DRIFT = 20, 9
# By how much one account must beat another.
_BEATS_STEP, _DECISIVE = 2, 12
# One that has gone this share of the way to its limit cannot wait for such proof.
_URGENT_SHARE, _URGENT_DRIFT, _URGENT_BEATS_STEP = 0.35, 10, -5
# Two standard deviations without its most telling day.
_CONFIRMED = 4
_STEP_LASTED_DAYS = 5
_CALM_DAYS = 14
_LIKE_STRAIN = 0.1


@dataclass(frozen=True)
class Track:
    """What one day hands on to the next."""

    baseline_day: int = 0
    warning: Alarm | None = None
    calm_days: int = 0
    earliest_onset_day: int = 0
    """A new warning begins after the last of its code, whichever indicator raised that."""

    @classmethod
    def load(cls, saved: Mapping[str, Any]) -> "Track":
        return cls(**{**saved, "warning": saved["warning"] and Alarm(**saved["warning"])})


class Decision(NamedTuple):
    track: Track
    outlook: Outlook
    changed: Alarm | None
    """The warning that was raised or ended at the end of this day."""


class JudgedDay(NamedTuple):
    tracks: dict[str, Track]
    decisions: dict[str, Decision]
    """Of the indicators that had data in it."""


def judge_days(
    indicators: Mapping[str, Indicator],
    rulebook: RuleBook,
    profile: ClassProfile,
    sums: Mapping[int, Mapping[str, Bands]],
    days: Iterable[int],
    tracks: Mapping[str, Track],
) -> Iterator[JudgedDay]:
    """Judges `days` in turn, each by the `sums` up to it. `tracks` are those of the day before the first."""
    tracks = {name: tracks.get(name, Track()) for name in indicators}
    judges = {
        name: _Judge(each, rulebook, profile, Cells.of(each, {day: sums[day].get(name, {}) for day in sums}))
        for name, each in indicators.items()
    }
    for day in days:
        decisions = {}
        for name, judge in judges.items():
            if day not in judge.history.days:
                continue
            others = [key for key in tracks if key != name and indicators[key].code == indicators[name].code]
            if any(tracks[key].warning for key in others):
                tracks[name] = replace(tracks[name], earliest_onset_day=day + 1)
            decisions[name] = decision = judge.decide(tracks[name], day)
            tracks[name] = decision.track
            if decision.changed and decision.changed.end_ms:
                # A repair is one for all who watch that fault.
                for key in others:
                    baseline_day = max(tracks[key].baseline_day, min(decision.track.baseline_day, day))
                    tracks[key] = replace(tracks[key], baseline_day=baseline_day)
        yield JudgedDay(dict(tracks), decisions)


@dataclass(frozen=True)
class _Judge:
    indicator: Indicator
    rulebook: RuleBook
    profile: ClassProfile
    history: Cells

    def decide(self, track: Track, day: int) -> Decision:
        history = self.history
        cells = history.where(
            (history.day >= max(track.baseline_day, day - WINDOW_DAYS + 1)) & (history.day <= day)
        )
        signature, used = signature_of(cells), len(cells.days)
        if used < _MIN_DAYS:
            said = f"Too little data: {used} of the {_MIN_DAYS} working days needed to learn its normal"
            status: Status = "warning" if track.warning else "learning"
            return Decision(track, Outlook(day, status, used, said, signature=signature), None)

        fit = Fit.without_outliers(self.indicator, cells)
        if (restart := _restart_day(fit, track)) is not None:
            afresh = self.decide(Track(restart, earliest_onset_day=track.earliest_onset_day), day)
            return afresh._replace(changed=_ended(track, day)) if track.warning else afresh

        duty = fit.cells.influences[:, 0]
        limits = self.indicator.limit_scores(duty, self.rulebook.limits(self.profile), self.profile)
        drifting = fit.support >= _STILL_DRIFT if track.warning else _is_drift(fit, limits)
        picture, age = picture_of(fit, limits, drifting), float(fit.courses.age[fit.best[1]])
        left = days_left(fit, limits) if drifting and limits is not None else UNKNOWN
        if drifting:
            said = drift_sentence(self.indicator, picture, age, left)
        else:
            said = steady_sentence(self.indicator, picture, used)

        changed = None
        if track.warning:
            track = replace(track, calm_days=0 if drifting else track.calm_days + 1)
            if track.calm_days >= _CALM_DAYS:
                changed, track = _ended(track, day), Track(track.baseline_day, earliest_onset_day=day + 1)
        elif (
            left.soonest is not None and left.soonest <= _WARN_WITHIN_DAYS and day >= track.earliest_onset_day
        ):
            onset_day = max(day - int(age) + 1, int(cells.days[0]), track.earliest_onset_day)
            changed = self._warning(said, onset_day, day)
            track = replace(track, warning=changed)
        outlook = Outlook(day, "drifting" if drifting else "steady", used, said, left, picture, signature)
        return Decision(track, replace(outlook, status="warning") if track.warning else outlook, changed)

    def _warning(self, evidence: str, onset_day: int, day: int) -> Alarm:
        fault = self.rulebook.codes[self.indicator.code]
        what = (fault.name, fault.component, fault.severity, fault.verdict, fault.title)
        return Alarm(self.indicator.code, *what, evidence, onset_day * DAY_MS, _end_of(day))


def _is_drift(fit: Fit, limits: Values | None) -> bool:
    """A jump is a fault or a new sensor, for the rules to judge, and has no pace to project."""
    if fit.support < _URGENT_DRIFT or fit.size < fit.indicator.notable:
        return False
    over_step, confirmed = fit.support - fit.step.support, fit.confirmation >= _CONFIRMED
    clear = fit.support >= _DRIFT and over_step >= _BEATS_STEP
    if limits is None or fit.cells.ends_beyond(limits):
        # With no notice left to gain, there is time to tell a drift from an acute fault.
        believed = clear and confirmed
    else:
        # What shows only at the hardest duty may be a corner of the normal that is yet to be learnt.
        real = fit.gains[fit.best[0]].min() > 0 or fit.support >= 2 * _DRIFT
        likely = real and confirmed and over_step >= _URGENT_BEATS_STEP
        believed = clear or (likely and fit.share_of_room(limits) >= _URGENT_SHARE)
    return believed and not _is_repaired(fit, _BEATS_STEP)


def _is_repaired(fit: Fit, margin: float) -> bool:
    repair, cells = fit.repair, fit.cells
    if repair.support < max(_DRIFT, fit.support + margin):
        return False
    # Cool or easy days hide a drift as well as a repair does.
    since = cells.day >= repair.day
    before = ~since & (cells.day >= cells.days[cells.days < repair.day][-3:][0])
    as_hard = fit.strain[since].max() >= fit.strain[before].max() - _LIKE_STRAIN
    return bool(as_hard) or not fit.indicator.shows_under_strain


def _restart_day(fit: Fit, track: Track) -> int | None:
    """The day since which the unit has been another machine."""
    days = fit.cells.days
    if track.warning:
        repaired = _is_repaired(fit, _DECISIVE) and (days >= fit.repair.day).sum() >= 2
        # The day of the repair may hold readings from before it.
        return fit.repair.day + 1 if repaired else None
    jumped = fit.step.support >= max(_DRIFT, fit.support + _DECISIVE)
    return fit.step.day if jumped and (days >= fit.step.day).sum() >= _STEP_LASTED_DAYS else None


def _ended(track: Track, day: int) -> Alarm | None:
    return track.warning and replace(track.warning, end_ms=_end_of(day))


def _end_of(day: int) -> int:
    return (day + 1) * DAY_MS - 1
