"""The sums of each unit in each part of a period: integers, from which every row of a report is added up."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from locowatch.fuel.periods import Per, Period
from locowatch.model.errors import InputError
from locowatch.model.times import to_datetime
from locowatch.reports.fuel.scope import Scope
from locowatch.reports.fuel.trips import runs
from locowatch.store.queries import fuel as queries
from locowatch.store.queries.standings import reworking_since

MAX_CELLS = 400_000

# `gauged` counts the units that have a stock, and `period_ms` is their time so far.
NAMES = (*queries.SUMS, "period_ms", "unexplained_ml", "opening_ml", "closing_ml", "gauged")
AT = {name: index for index, name in enumerate(NAMES)}
Sums = NDArray[np.int64]


@dataclass(frozen=True)
class Totals:
    parts: list[Period]
    by_part: Sums
    """Indexed by unit, part and NAMES."""
    whole: Sums
    """Indexed by unit and NAMES."""
    unsettled: list[str]
    """The names of the units whose late data is still being worked into this period."""


def read_totals(tx: Connection, scope: Scope, per: Per) -> Totals:
    parts, rows = scope.period.split(per), {unit: row for row, unit in enumerate(scope.ids)}
    if len(parts) * len(rows) > MAX_CELLS:
        raise InputError(
            f"{len(rows)} units by {len(parts)} {per}s is too much; take longer parts or fewer units"
        )
    sums = np.zeros((len(rows), len(parts), len(NAMES)), np.int64)
    stocks = np.full((len(rows), len(parts), 2), queries.NO_STOCK)
    for found in queries.unit_sums(tx, scope.ids, parts, scope.config):
        stocks[found.units, found.parts] = found.figures[:, :2]
        sums[found.units, found.parts, : len(queries.SUMS)] = found.figures[:, 2:]
    column = {name: sums[:, :, index] for name, index in AT.items()}
    _carry_stocks(queries.stocks_before(tx, scope.ids, scope.period.first), stocks, column)
    burnt = column["burnt_ml"] - column["ungauged_ml"]
    flowed = column["refuelled_ml"] - burnt - column["drained_ml"]
    column["unexplained_ml"][:] = column["opening_ml"] + flowed - column["closing_ml"]
    for zone in {unit.depot.zone for unit in scope.units}:
        bounds = np.minimum([part.bounds_ms(zone) for part in parts], scope.now_ms)
        column["period_ms"][[unit.depot.zone == zone for unit in scope.units]] = bounds[:, 1] - bounds[:, 0]
    _share_between_sections(tx, scope, parts, rows, column)
    _add_trip_sheets(tx, scope, parts, rows, column)

    whole = sums.sum(axis=1)
    whole[:, AT["opening_ml"]] = column["opening_ml"][np.arange(len(rows)), column["gauged"].argmax(axis=1)]
    for name in ("closing_ml", "gauged"):
        whole[:, AT[name]] = column[name][:, -1]
    since = reworking_since(tx)
    late = [
        unit.name for unit in scope.units if unit.id in since and since[unit.id] < scope.bounds_ms(unit)[1]
    ]
    return Totals(parts, sums, whole, late)


def _carry_stocks(before: list[int], measured: Sums, column: dict[str, Sums]) -> None:
    """A part opens with the stock that the last one closed with, so nothing slips between two reports."""
    stock = np.array(before, np.int64)
    for part, (first, closing) in enumerate(measured.transpose(1, 2, 0)):
        opening = np.where(stock == queries.NO_STOCK, first, stock)
        stock = np.where(closing == queries.NO_STOCK, stock, closing)
        column["gauged"][:, part] = gauged = stock != queries.NO_STOCK
        column["opening_ml"][:, part] = np.where(gauged & (opening != queries.NO_STOCK), opening, 0)
        column["closing_ml"][:, part] = np.where(gauged, stock, 0)


def _share_between_sections(
    tx: Connection, scope: Scope, parts: list[Period], rows: dict[str, int], column: dict[str, Sums]
) -> None:
    """Every section counts the whole run, so each is given an equal share of the fullest count of the day."""
    firsts = [str(part.first) for part in parts]
    for sections in scope.locomotives:
        if (count := len(sections)) == 1:
            continue
        days = queries.locomotive_runs(tx, [unit.id for unit in sections], scope.period)
        if not days:
            continue
        dates, *counts = zip(*days, strict=True)
        part_of, counted = np.searchsorted(firsts, dates, "right") - 1, np.array(counts, np.int64)
        for place, unit in enumerate(sections):
            if (row := rows.get(unit.id)) is not None:
                for name, amounts in zip(("distance_m", "gross_tkm"), counted, strict=True):
                    column[name][row] = np.bincount(part_of, (amounts + place) // count, len(parts))
                for name in ("l_per_km_per", "kg_per_10000_tkm_per"):
                    column[name][row] //= count


def _add_trip_sheets(
    tx: Connection, scope: Scope, parts: list[Period], rows: dict[str, int], column: dict[str, Sums]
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
