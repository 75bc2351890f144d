"""Before and after: two periods, two groups, or a stated baseline."""

import math
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from locowatch.fuel.periods import Per, parse_period
from locowatch.fuel.saving import LEAST_BLOCKS, Rate, measured_rate, saving
from locowatch.model.errors import InputError
from locowatch.model.times import HOUR_MS
from locowatch.reports.fuel.account import MEASURES, MeasureName, arrange, usual_measure
from locowatch.reports.fuel.scope import Heading, Scope, choose
from locowatch.reports.fuel.totals import AT, read_totals

# Neighbouring days are alike, so weeks are the better blocks once there are enough of them.
_DAYS_FOR_WEEKS = 42
_LEAST_LOCOMOTIVES = 5
_UNLIKE_LOAD = 1.15


@dataclass(frozen=True)
class Side:
    subject: str
    value: float | None
    first: date | None = None
    last: date | None = None
    method: str = "stated"
    coverage_pct: float | None = None
    burnt_l: float | None = None
    mean_kw: float | None = None
    """Traction power over the engine hours, which shows whether the work was alike."""
    blank: str | None = None


@dataclass(frozen=True)
class Comparison:
    about: Heading
    measure: MeasureName
    before: Side
    after: Side
    verdict: str
    saving_pct: float | None = None
    """Positive where less is burnt afterwards."""
    low_pct: float | None = None
    high_pct: float | None = None
    """With `low_pct`, the 95 % interval."""
    saved_l: float | None = None
    """What the work done afterwards would have taken at the earlier rate, less what it took."""
    saved_cost: float | None = None
    warning: str | None = None


def before_side(
    after: Scope, baseline: float | None, period: str, units: str, class_name: str, depot: str
) -> Scope | float:
    """From what a user typed. The period or the group that is left out is that of `after`."""
    grouped = bool(units or class_name or depot)
    if (baseline is not None) == bool(period or grouped):
        raise InputError("compare either with another period or group, or with a stated baseline")
    if baseline is not None:
        return baseline
    if grouped:
        return choose(after.site, after.now_ms, period or str(after.period), units, class_name, depot)
    return replace(after, period=parse_period(period))


def compare(
    tx: Connection, before: Scope | float, after: Scope, measure: MeasureName | None = None
) -> Comparison:
    measure = measure or usual_measure(after.units)
    if isinstance(before, Scope):
        shared_days = before.period.first <= after.period.last and after.period.first <= before.period.last
        if shared_days and set(before.ids) & set(after.ids):
            raise InputError("both sides hold the same unit on the same days; choose other periods or groups")
        first, first_rate, _ = _side(tx, before, measure)
    elif math.isfinite(before) and 1e-3 <= before <= 1e6:
        first, first_rate = Side("Stated baseline", before), Rate(before)
    else:
        raise InputError(f"the baseline must be a positive number of {MEASURES[measure].unit}")
    second, second_rate, compared_l = _side(tx, after, measure)
    notes = [
        "Each rate is total fuel over total work. The interval comes from the scatter between days "
        f"(weeks, from {_DAYS_FOR_WEEKS} days on), or between {_LEAST_LOCOMOTIVES} or more locomotives "
        "if that is wider.",
        "It leaves out the meters' own error, and takes a stated baseline as exact. Season and kind of work "
        "are not corrected for: compare like months, or g/kWh.",
        after.price_note(),
    ]
    known = after.heading(notes), measure, first, second
    if first_rate is None or second_rate is None:
        return Comparison(
            *known, f"No comparison. {'Before' if first.blank else 'After'}: {first.blank or second.blank}."
        )
    pct, low, high = saving(first_rate, second_rate)
    # Before the words are chosen, so that they round as the tables do.
    pct, low, high = round(pct, 4), low and round(low, 4), high and round(high, 4)
    change = f"{abs(pct):.1f} % {'less' if pct >= 0 else 'more'} fuel"
    if low is None or high is None:
        verdict = (
            f"{change}, with no interval: that takes {LEAST_BLOCKS} or more differing days on each side."
        )
    elif low <= 0 <= high:
        verdict = (
            f"No difference is proven: from {high:.1f} % less to {-low:.1f} % more fuel (95 % interval)."
        )
    else:
        least, most = sorted((abs(low), abs(high)))
        verdict = f"{change} (95 % interval: {least:.1f} to {most:.1f} %)."
    saved_l = round(compared_l * (first_rate.value / second_rate.value - 1), 1)
    loads, warning = sorted([first.mean_kw or 0, second.mean_kw or 0]), None
    if measure != "g_per_kwh" and 0 < _UNLIKE_LOAD * loads[0] < loads[1]:
        warning = (
            f"The work differs: {first.mean_kw:.0f} kW before and {second.mean_kw:.0f} kW after. Try g/kWh."
        )
    return Comparison(*known, verdict, pct, low, high, saved_l, after.worth(saved_l), warning)


def _side(tx: Connection, scope: Scope, measure: MeasureName) -> tuple[Side, Rate | None, float]:
    """Also gives the litres behind the rate."""
    per: Per = "week" if scope.period.days >= _DAYS_FOR_WEEKS else "day"
    totals, pair = read_totals(tx, scope, per), [AT[f"{measure}_top"], AT[f"{measure}_per"]]
    scale = [MEASURES[measure].scale, 1]
    groupings = [(totals.by_part[:, :, pair].sum(axis=0) * scale).tolist()]
    own = dict(zip(scope.ids, (totals.whole[:, pair] * scale).tolist(), strict=True))
    by_locomotive = [
        [sum(own[unit.id][part] for unit in sections if unit.id in own) for part in (0, 1)]
        for sections in scope.locomotives
    ]
    if sum(1 for _, work in by_locomotive if work) >= _LEAST_LOCOMOTIVES:
        groupings.append(by_locomotive)
    total, sums = arrange(scope, totals, "fleet", "period").total, totals.whole.sum(axis=0).tolist()
    energy_wh, engine_ms = sums[AT["generator_wh"]], sums[AT["engine_ms"]]
    mean_kw = round(energy_wh * HOUR_MS / engine_ms / 1000, 1) if energy_wh and engine_ms else None
    side = Side(
        *(scope.subject, getattr(total, measure), scope.period.first, scope.period.last, total.method),
        *(total.coverage_pct, total.burnt_l, mean_kw, total.blank.get(measure)),
    )
    compared_l = sums[pair[0]] / 1000
    if not measure.startswith("l_"):
        compared_l *= sums[AT["burnt_ml"]] / max(1, sums[AT["burnt_g"]])
    return side, measured_rate(*groupings), compared_l
