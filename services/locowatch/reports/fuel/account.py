"""The fuel account and the measures, by unit, class, depot or fleet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection

from locowatch.fuel.periods import Per, Period
from locowatch.model.errors import InputError
from locowatch.model.fleet import Unit
from locowatch.model.fuel_config import IPCC_CO2_KG_PER_KG
from locowatch.model.times import HOUR_MS
from locowatch.reports.fuel.scope import Heading, Scope
from locowatch.reports.fuel.totals import NAMES, Totals, read_totals
from locowatch.store.queries.columns import Integers

By = Literal["unit", "class", "depot", "fleet"]
MeasureName = Literal["l_per_h", "l_per_km", "kg_per_10000_tkm", "g_per_kwh"]
MAX_ROWS = 50_000


class Measure(NamedTuple):
    unit: str
    scale: float
    """From the ratio of the stored units."""
    needs: str


MEASURES: dict[MeasureName, Measure] = {
    "l_per_h": Measure("l/h", HOUR_MS / 1000, "engine hours"),
    "l_per_km": Measure("l/km", 1, "distance"),
    "kg_per_10000_tkm": Measure("kg/10,000 t·km", 10, "train mass"),
    "g_per_kwh": Measure("g/kWh", 1000, "generator power"),
}
_BY_DUTY: dict[str, MeasureName] = {"passenger": "l_per_km", "freight": "kg_per_10000_tkm"}
_STOCK = ("opening_l", "refuelled_l", "drained_l", "closing_l", "unexplained_l")
_BURN = (
    *("burnt_l", "ungauged_l", "counter_l", "rate_l", "level_l", "gap_l"),
    *("traction_l", "idle_l", "heating_l", "unsplit_l"),
)
_STORED_ML = {name: name.replace("_l", "_ml") for name in (*_STOCK, *_BURN)}


@dataclass(frozen=True, slots=True)
class Figures:
    """opening + refuelled - (burnt - ungauged) - drained - closing = unexplained, to the millilitre."""

    id: str
    name: str
    first: date
    last: date
    method: str
    """Of "counter", "rate" and "level", those used, the largest first. Or "none"."""
    coverage_pct: float
    """The share of the time so far in which the burn was measured."""
    bridged_pct: float
    """The further share without data, for which the counter gave the burn afterwards."""
    measure: MeasureName
    """The one by which this kind of work is judged."""
    blank: dict[str, str]
    """For each figure that is null, the reason."""
    opening_l: float | None
    refuelled_l: float | None
    burnt_l: float | None
    ungauged_l: float | None
    """The part of the burn that came from a tank with no known stock."""
    drained_l: float | None
    closing_l: float | None
    unexplained_l: float | None
    """Missing from the tanks; negative if they hold too much."""
    counter_l: float | None
    rate_l: float | None
    level_l: float | None
    gap_l: float | None
    traction_l: float | None
    idle_l: float | None
    heating_l: float | None
    unsplit_l: float | None
    burnt_kg: float | None
    co2_kg: float | None
    cost: float | None
    engine_h: float | None
    idle_h: float | None
    distance_km: float | None
    gross_tkm: float | None
    l_per_h: float | None
    l_per_km: float | None
    kg_per_10000_tkm: float | None
    g_per_kwh: float | None


@dataclass(frozen=True)
class Account:
    about: Heading
    by: By
    per: Per
    rows: list[Figures]
    total: Figures
    warning: str | None
    """Why the figures are not final, if that is known. It is also the first of the notes."""


def account_report(tx: Connection, scope: Scope, by: By = "unit", per: Per = "period") -> Account:
    if (count := len(_groups(scope, by)) * len(scope.period.split(per))) > MAX_ROWS:
        raise InputError(f"that makes {count:,} rows, and a report holds {MAX_ROWS:,}; ask for a part of it")
    return arrange(scope, read_totals(tx, scope, per), by, per)


def arrange(scope: Scope, totals: Totals, by: By, per: Per) -> Account:
    """`per` is "period", or what the totals were read by."""
    rows = []
    for (name, key), members in sorted(_groups(scope, by).items()):
        measure = _telling_measure([scope.units[row] for row in members])
        if per == "period":
            rows.append(_figures(key, name, scope.period, measure, totals.whole[members].sum(axis=0)))
        else:
            # Picking out all the units would copy them.
            own = totals.by_part if len(members) == len(scope.units) else totals.by_part[members]
            parts = zip(totals.parts, own.sum(axis=0), strict=True)
            rows += [_figures(key, name, part, measure, sums) for part, sums in parts]
    total = _figures("", "Total", scope.period, _telling_measure(scope.units), totals.whole.sum(axis=0))
    warning = None
    if totals.unsettled:
        warning = f"Late data is still being worked in, so figures will change for {_some(totals.unsettled)}."
    notes = [warning, *_notes(scope)] if warning else _notes(scope)
    return Account(scope.heading(notes), by, per, rows, total, warning)


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (" and others" if names[5:] else "")


def usual_measure(units: Sequence[Unit]) -> MeasureName:
    duties = {unit.profile.duty for unit in units}
    return _BY_DUTY.get(duties.pop(), "l_per_h") if len(duties) == 1 else "l_per_h"


def _telling_measure(units: Sequence[Unit]) -> MeasureName:
    """Litres per hour say little of a mix of duties, while the burn per kWh still does."""
    return "g_per_kwh" if len({unit.profile.duty for unit in units}) > 1 else usual_measure(units)


def _groups(scope: Scope, by: By) -> dict[tuple[str, str], list[int]]:
    groups = defaultdict(list)
    for row, unit in enumerate(scope.units):
        owner: Any = {"unit": unit, "class": unit.profile, "depot": unit.depot}.get(by)
        groups[(owner.name, owner.id) if owner else (scope.subject, "fleet")].append(row)
    return groups


def _figures(key: str, name: str, period: Period, measure: MeasureName, stored: Integers) -> Figures:
    sums: dict[str, int] = dict(zip(NAMES, stored.tolist(), strict=True))
    values: dict[str, Any] = {each: sums[in_ml] / 1000 for each, in_ml in _STORED_ML.items()} | {
        "burnt_kg": sums["burnt_g"] / 1000,
        "co2_kg": sums["co2_g"] / 1000,
        "cost": sums["cents"] / 100,
        "engine_h": round(sums["engine_ms"] / HOUR_MS, 6),
        "idle_h": round(sums["idle_ms"] / HOUR_MS, 6),
        "distance_km": sums["distance_m"] / 1000,
        "gross_tkm": sums["gross_tkm"],
    }
    blank = _blanks(sums)
    for each, (_, scale, needs) in MEASURES.items():
        top, per = sums[f"{each}_top"], sums[f"{each}_per"]
        if top > 0 and per > 0:
            values[each] = round(scale * top / per, 3)
        else:
            blank[each] = blank.get("burnt_l") or f"Burn and {needs} were not measured together"
    if measure == "g_per_kwh" and measure in blank:
        measure = "l_per_h"
    used = {
        "counter": sums["counter_ml"] + sums["gap_ml"],
        "rate": sums["rate_ml"],
        "level": sums["level_ml"],
    }
    method = ", ".join(sorted(filter(used.get, used), key=lambda each: -used[each])) or "none"
    time_ms = max(sums["period_ms"], sums["measured_ms"], 1)
    # Rounded down, so that 100 means all of it.
    coverage, bridged = (1000 * sums[each] // time_ms / 10 for each in ("measured_ms", "gap_ms"))
    values |= dict.fromkeys(blank)
    return Figures(key, name, period.first, period.last, method, coverage, bridged, measure, blank, **values)


def _blanks(sums: dict[str, int]) -> dict[str, str]:
    burnt = sums["burnt_ml"]
    unmeasured = not (burnt or sums["measured_ms"] or sums["gap_ms"])
    unseen = unmeasured and not any(sums[f"{each}_ml"] for each in ("refuelled", "drained", "unexplained"))
    cases = [
        (not sums["heating_ml"], "No train heating was measured", ["heating_l"]),
        (
            burnt and burnt == sums["unsplit_ml"],
            "No signal shows what the engine did",
            ["traction_l", "idle_l"],
        ),
        (sums["unpriced_days"], "No price is set", ["cost"]),
        (
            not sums["engine_ms"] and (burnt or unmeasured),
            "No engine hours were measured",
            ["engine_h", "idle_h"],
        ),
        (not sums["distance_m"], "No distance was measured", ["distance_km"]),
        (not sums["gross_tkm"], "No train mass, by signal or trip sheet", ["gross_tkm"]),
        (unmeasured, "No burn was measured", [*_BURN, "burnt_kg", "co2_kg", "cost"]),
        (unseen, "No data came", ["refuelled_l", "drained_l", "unexplained_l"]),
        (not sums["gauged"], "No tank level was measured", list(_STOCK)),
    ]
    return {name: reason for applies, reason, names in cases if applies for name in names}


def _notes(scope: Scope) -> list[str]:
    config = scope.config
    prices = [
        f"{price:g} {config.currency} a litre" + ("" if since == date.min else f" from {since}")
        for since, price in config.prices
    ]
    source = "from the fleet config"
    if config.co2_kg_per_kg == IPCC_CO2_KG_PER_KG:
        source = "the IPCC's 2006 default for diesel oil (74.1 t/TJ at 43.0 MJ/kg)"
    densities = ", ".join(sorted({f"{config.tank(unit).density_kg_l:g}" for unit in scope.units}))
    notes = [
        "Opening stock + refuelled − burnt − drained − closing stock = unexplained. Burn from a tank "
        "without a gauge is left out of that sum. A unit that sent nothing keeps its last known stock.",
        "The burn comes from the engine's counter, else its fuel rate, else the tank level. By level alone "
        "the account closes by itself and proves nothing. Coverage is the share of the time so far that was "
        "measured; nothing is scaled up for the rest.",
        "Ratios leave out burn in data gaps, and a unit's days on which either part was not measured. "
        "l/h is per hour of a running engine. g/kWh is under load, without idling.",
        f"Cost is each day's burn at the fleet config's price: {'; '.join(prices)}."
        if prices
        else scope.price_note(),
        f"CO2 is {config.co2_kg_per_kg:g} kg per kg of fuel burnt, {source}. "
        f"Mass is by the fuel's temperature and a density of {densities or '0.84'} kg/l at 15 °C.",
        "Late data is taken in when it arrives, and the last six hours may still change.",
    ]
    if any(len(sections) > 1 for sections in scope.locomotives):
        notes.append(
            "The sections of a locomotive share its distance and tonne-kilometres, which so count once."
        )
    if lone := [each[0].name for each in scope.locomotives if len(each) < each[0].profile.sections]:
        notes.append(
            f"{_some(lone)}: a section with no partner in its "
            "`group` in the fleet config, so it counts the whole distance and train."
        )
    return notes
