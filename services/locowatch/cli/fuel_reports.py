"""`locowatch fuel report`, `waste`, `slips`, `trips` and `compare`."""

from contextlib import closing
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, get_args

import click
from sqlalchemy import Connection

from locowatch.cli.options import config_option
from locowatch.cli.report_output import Command, Outlet, outlet_options, unit_options
from locowatch.fuel.periods import Per
from locowatch.model.times import system_clock
from locowatch.reports.fuel import sheets
from locowatch.reports.fuel.account import MEASURES, By, Figures, MeasureName, account_report
from locowatch.reports.fuel.comparison import before_side, compare
from locowatch.reports.fuel.scope import Scope, choose
from locowatch.reports.fuel.slips import slip_report
from locowatch.reports.fuel.trips import trip_report
from locowatch.reports.fuel.waste import waste_report
from locowatch.site import load_site
from locowatch.store.ledger import open_ledger

_ON_TERMINAL = (
    *("name", "method", "coverage_pct", "opening_l", "refuelled_l", "burnt_l", "drained_l", "closing_l"),
    *("unexplained_l", "cost"),
)


def _with_scope(command: Command) -> Command:
    """Gives the command `tx`, `scope` and `outlet`."""

    @config_option
    @click.option(
        "--period",
        default="",
        help="2026, 2026-03, 2026-W10, 2026-03-05 or FIRST..LAST. By default this month.",
    )
    @unit_options
    @outlet_options
    @wraps(command)
    def with_scope(config: Path, period: str, unit: str, class_name: str, depot: str, **given: Any) -> None:
        site = load_site(config)
        scope = choose(site, system_clock(), period, unit, class_name, depot)
        with closing(open_ledger(site.config)) as ledger, ledger.read() as tx:
            command(tx=tx, scope=scope, **given)

    return with_scope


@click.command()
@click.option("--by", type=click.Choice(get_args(By)), default="unit", show_default=True)
@click.option("--per", type=click.Choice(get_args(Per)), default="period", show_default=True)
@_with_scope
def report(tx: Connection, scope: Scope, outlet: Outlet, by: By, per: Per) -> None:
    """The fuel account, with the measures, cost and CO2."""
    account = account_report(tx, scope, by, per)
    if outlet.xlsx:
        outlet.send(account, sheets.workbook(tx, scope, account))
        return
    sheet, rows = sheets.account_sheet(account), (*account.rows, account.total)
    names = {*_ON_TERMINAL, *(row.measure for row in account.rows)}
    names |= {"first"} if per != "period" else set()
    names |= {"ungauged_l"} if account.total.ungauged_l and account.total.closing_l is not None else set()
    reasons = dict.fromkeys(why for row in rows for name, why in row.blank.items() if name in names)
    blanks = [f"Blank figures: {'; '.join(reasons)}."] if reasons else []
    shown = [
        column.heading for name, column in zip(sheets.ACCOUNT, sheet.columns, strict=True) if name in names
    ]
    outlet.send(account, [replace(sheet, notes=[*_in_all(account.total), *blanks, *sheet.notes])], shown)


def _in_all(total: Figures) -> list[str]:
    """What the terminal has no columns for."""
    if not total.burnt_l:
        return []
    uses = (
        ("traction", total.traction_l),
        ("idling", total.idle_l),
        ("train heating", total.heating_l),
        ("unknown uses", total.unsplit_l),
    )
    split = ", ".join(f"{litres:,.1f} l for {use}" for use, litres in uses if litres)
    return [f"In all: {split}; {total.co2_kg:,.0f} kg of CO2. With --json or -o, each row has these too."]


@click.command()
@_with_scope
def waste(tx: Connection, scope: Scope, outlet: Outlet) -> None:
    """Idling, stops, trips over their norm and thirsty units, dearest first."""
    found = waste_report(tx, scope)
    outlet.send(found, [sheets.waste_sheet(found)])


@click.command()
@_with_scope
def slips(tx: Connection, scope: Scope, outlet: Outlet) -> None:
    """Fuelling slips against the refuels that the gauges saw."""
    found = slip_report(tx, scope)
    outlet.send(found, [sheets.slip_sheet(found)])


@click.command()
@_with_scope
def trips(tx: Connection, scope: Scope, outlet: Outlet) -> None:
    """The trips on the trip sheets against their norm."""
    found = trip_report(tx, scope)
    outlet.send(found, [sheets.trip_sheet(found)])


@click.command("compare")
@click.option("--before", default="", metavar="PERIOD", help="The period to compare with.")
@click.option("--before-unit", default="", help="The units to compare with.")
@click.option("--before-class", default="", help="The class to compare with.")
@click.option("--before-depot", default="", help="The depot to compare with.")
@click.option("--baseline", type=float, help="A stated figure to compare with, in the measure's unit.")
@click.option("--measure", type=click.Choice(list(MEASURES)), help="By default the one for the units' duty.")
@_with_scope
def comparison(
    tx: Connection,
    scope: Scope,
    outlet: Outlet,
    baseline: float | None,
    measure: MeasureName | None,
    **other: str,
) -> None:
    """The saving against another period, other units or a stated baseline."""
    group = other["before_unit"], other["before_class"], other["before_depot"]
    found = compare(tx, before_side(scope, baseline, other["before"], *group), scope, measure)
    outlet.send(found, [sheets.comparison_sheet(found)])
