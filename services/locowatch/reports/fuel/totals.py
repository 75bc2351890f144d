"""The sums of each unit in each part of a period: integers, from which every row of a report is added up."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from locowatch.fuel.periods import Per, Period
from locowatch.model.errors import InputError
from locowatch.model.times import to_datetime
from locowatch.reports.fuel.days import DERIVED, Daily, derive, share_run
from locowatch.reports.fuel.scope import Scope
from locowatch.reports.fuel.trips import runs
from locowatch.store.queries.columns import Integers
from locowatch.store.queries.fuel import ADDED, NO_STOCK, daily_totals, stocks_before
from locowatch.store.queries.standings import reworking_since

MAX_CELLS = 400_000
# Locomotives times days, which bounds the memory that a long period takes.
_READ_AT_ONCE = 10_000

_SUMMED = (*ADDED, "measured_ms", *DERIVED)
# `gauged` counts the units that have a stock, and `period_ms` is their time so far.
NAMES = (*_SUMMED, "period_ms", "unexplained_ml", "opening_ml", "closing_ml", "gauged")
AT = {name: index for index, name in enumerate(NAMES)}


@dataclass(frozen=True)
class Totals:
    parts: list[Period]
    by_part: Integers
    """Indexed by unit, part and NAMES."""
    whole: Integers
    """Indexed by unit and NAMES."""
    unsettled: list[str]
    """The names of the units whose late data is still being worked into this period."""


def read_totals(tx: Connection, scope: Scope, per: Per) -> Totals:
    parts, rows = scope.period.split(per), {unit: row for row, unit in enumerate(scope.ids)}
    if len(parts) * len(rows) > MAX_CELLS:
        raise InputError(
            f"{len(rows)} units by {len(parts)} {per}s is too much; take longer parts or fewer units"
        )
    figures = np.zeros((len(NAMES), len(rows), len(parts)), np.int64)
    column = dict(zip(NAMES, figures, strict=True))
    starts = np.array([(part.first - scope.period.first).days for part in parts])
    for units, daily in _daily(tx, scope):
        places = [rows[unit] for unit in units]
        for name in _SUMMED:
            column[name][places] = np.add.reduceat(daily[name], starts, axis=1)
        for name, stocks in _stocks(stocks_before(tx, units, scope.period.first), daily, starts).items():
            column[name][places] = stocks
    burnt = column["burnt_ml"] - column["ungauged_ml"]
    flowed = column["refuelled_ml"] - burnt - column["drained_ml"]
    column["unexplained_ml"][:] = column["opening_ml"] + flowed - column["closing_ml"]
    for zone in {unit.depot.zone for unit in scope.units}:
        bounds = np.minimum([part.bounds_ms(zone) for part in parts], scope.now_ms)
        column["period_ms"][[unit.depot.zone == zone for unit in scope.units]] = bounds[:, 1] - bounds[:, 0]
    _add_trip_sheets(tx, scope, parts, rows, column)

    whole = figures.sum(axis=2).T
    whole[:, AT["opening_ml"]] = column["opening_ml"][np.arange(len(rows)), column["gauged"].argmax(axis=1)]
    for name in ("closing_ml", "gauged"):
        whole[:, AT[name]] = column[name][:, -1]
    since = reworking_since(tx)
    late = [
        unit.name for unit in scope.units if unit.id in since and since[unit.id] < scope.bounds_ms(unit)[1]
    ]
    return Totals(parts, figures.transpose(1, 2, 0), whole, late)


def _daily(tx: Connection, scope: Scope) -> Iterator[tuple[list[str], Daily]]:
    """The scope's units and their figures, some whole locomotives at a time."""
    locomotives, chosen, step = scope.locomotives, set(scope.ids), _READ_AT_ONCE // scope.period.days
    for start in range(0, len(locomotives), step):
        some = locomotives[start : start + step]
        units = [unit.id for sections in some for unit in sections]
        daily = daily_totals(tx, units, scope.period)
        daily |= derive(daily, scope.period, scope.config)
        share_run(daily, list(map(len, some)))
        if not all(wanted := [unit in chosen for unit in units]):
            daily = {name: each[wanted] for name, each in daily.items()}
        yield [unit for unit in units if unit in chosen], daily


def _stocks(before: list[int], daily: Daily, starts: Integers) -> dict[str, Integers]:
    """A part opens with the stock that the last one closed with, so nothing slips between two reports."""
    read = np.column_stack((before, daily["closing_ml"]))
    last_read = np.maximum.accumulate(np.where(read == NO_STOCK, 0, np.arange(read.shape[1])), axis=1)
    at_edges = np.take_along_axis(read, last_read[:, [*starts, -1]], axis=1)
    opening, closing = at_edges[:, :-1], at_edges[:, 1:]
    first_read = (daily["closing_ml"] != NO_STOCK).argmax(axis=1, keepdims=True)
    opening = np.where(opening == NO_STOCK, np.take_along_axis(daily["opening_ml"], first_read, 1), opening)
    gauged = closing != NO_STOCK
    return {
        "gauged": gauged,
        "opening_ml": np.where(gauged & (opening != NO_STOCK), opening, 0),
        "closing_ml": np.where(gauged, closing, 0),
    }


def _add_trip_sheets(
    tx: Connection, scope: Scope, parts: list[Period], rows: dict[str, int], column: dict[str, Integers]
) -> None:
    firsts = [part.first for part in parts]
    for run in runs(tx, scope):
        tkm = round(run.sheet.mass_t * run.distance_km)
        if not tkm or any(leg.signal_tkm for leg in run.legs):
            continue
        part = bisect_right(firsts, to_datetime(run.sheet.start_ms, run.sections[0].depot.zone).date()) - 1
        for place, unit in enumerate(run.sections):
            if (row := rows.get(unit.id)) is not None:
                share = (tkm + place) // len(run.sections)
                column["gross_tkm"][row, part] += share
                if run.measured:
                    column["kg_per_10000_tkm_per"][row, part] += share
                    column["kg_per_10000_tkm_top"][row, part] += round(run.legs[place].burnt_g)
