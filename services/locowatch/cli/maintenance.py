"""`locowatch maintenance`: what is due, the work log, reliability and the repair plan."""

import getpass
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, get_args

import click

from locowatch.cli.options import FILE, config_option
from locowatch.cli.report_output import Command, Outlet, outlet_options, unit_options
from locowatch.maintenance.due import State
from locowatch.maintenance.repair_plan import TIME_LIMIT_S, plan_repairs
from locowatch.model.errors import InputError
from locowatch.model.fleet import Unit
from locowatch.model.repair_config import RepairProblem
from locowatch.model.times import parse_iso, system_clock
from locowatch.model.yamlfile import load_yaml
from locowatch.reports import maintenance as sheets
from locowatch.reports.choice import choose_units
from locowatch.site import Site, load_site
from locowatch.store.ledger import Ledger, open_ledger
from locowatch.store.maintenance_work import MAX_ID, Work, record_work, withdraw_work
from locowatch.store.queries.maintenance import due_next, find_work, work_log
from locowatch.store.queries.maintenance_reliability import DEFAULT_DAYS, MAX_DAYS, reliability_by_class
from locowatch.store.queries.maintenance_repairs import Repairs, repairs_due
from locowatch.store.queries.paging import Window
from locowatch.web.api.maintenance_shapes import DueItem, ReliabilityReport, RepairReport, WorkEntry
from locowatch.web.api.shapes import page_of


def _with_ledger(function: Command) -> Command:
    @config_option
    @wraps(function)
    def with_ledger(config: Path, **given: Any) -> None:
        site = load_site(config)
        with closing(open_ledger(site.config)) as ledger:
            function(site=site, ledger=ledger, **given)

    return with_ledger


def _with_units(function: Command) -> Command:
    @unit_options
    @wraps(function)
    def with_units(site: Site, unit: str, class_name: str, depot: str, **given: Any) -> None:
        function(site=site, units=choose_units(site.fleet, unit, class_name, depot).units, **given)

    return with_units


@click.group()
def command() -> None:
    """What is due, and where to repair it."""


@command.command()
@click.option("--state", type=click.Choice(get_args(State)), help="Only those in this state.")
@outlet_options
@_with_ledger
@_with_units
def due(site: Site, ledger: Ledger, units: tuple[Unit, ...], outlet: Outlet, state: State | None) -> None:
    """Tasks and early warnings, the most pressing first."""
    with ledger.read() as tx:
        items = [each for each in due_next(tx, site, units, system_clock()) if state in (None, each.state)]
    listed = page_of((DueItem.of(site, each) for each in items), len(items), Window(len(items)))
    outlet.send(listed, [sheets.due_sheet(site, items)])


@command.command()
@click.argument("unit_id", metavar="UNIT")
@click.argument("task")
@click.option("--at", help="When it was finished, such as 2026-03-05T14:30 at the depot. By default now.")
@click.option("--by", "done_by", default="", help="Who did it. By default your user name.")
@click.option("--note", default="")
@click.option("--hour-meter", "hour_meter_h", type=float, help="The hour meter's reading at that time.")
@click.option("--down-hours", "down_h", type=float, help="For how long the unit was out of use.")
@_with_ledger
def record(site: Site, ledger: Ledger, unit_id: str, at: str | None, **given: Any) -> None:
    """Record that a task was done, which resets its counters."""
    unit = site.fleet.unit(unit_id)
    work = Work(done_ms=parse_iso(at, unit.depot.zone) if at else None, **given)
    with ledger.write() as tx:
        work_id = record_work(tx, site, unit, work, _user(), system_clock())
        covers = WorkEntry.model_validate(find_work(tx, work_id)).covers
    click.echo(f"Recorded as entry {work_id}: {', '.join(covers)} on {unit.name}.")


@command.command()
@click.argument("entry", type=int)
@click.option("--reason", required=True)
@_with_ledger
def withdraw(site: Site, ledger: Ledger, entry: int, reason: str) -> None:
    """Withdraw a mistaken entry. It stays in the log."""
    with ledger.write() as tx:
        if (found := find_work(tx, entry)) is None:
            raise InputError(f"there is no entry {entry}; `locowatch maintenance log` lists them")
        withdraw_work(tx, entry, reason, _user(), system_clock())
    click.echo(f"Withdrew entry {entry}: {found['task']} on {found['unit']}.")


@command.command()
@click.option("--unit", "unit_id", help="Only this unit.")
@outlet_options
@_with_ledger
def log(site: Site, ledger: Ledger, outlet: Outlet, unit_id: str | None) -> None:
    """The recorded work, newest first."""
    with ledger.read() as tx:
        rows, total = work_log(tx, unit_id and site.fleet.unit(unit_id).id, Window(MAX_ID))
    listed = page_of(map(WorkEntry.model_validate, rows), total, Window(total))
    outlet.send(listed, [sheets.log_sheet(site.fleet, rows)])


@command.command()
@click.option("--days", type=click.IntRange(1, MAX_DAYS), default=DEFAULT_DAYS, show_default=True)
@outlet_options
@_with_ledger
@_with_units
def reliability(site: Site, ledger: Ledger, units: tuple[Unit, ...], outlet: Outlet, days: int) -> None:
    """Availability, failures per 1,000 hours and time to repair, by class."""
    with ledger.read() as tx:
        classes = reliability_by_class(tx, units, days, system_clock())
    outlet.send(ReliabilityReport(days=days, classes=classes), [sheets.reliability_sheet(classes, days)])


@command.command("repair-plan")
@click.argument("file", type=FILE, required=False)
@click.option("-c", "--config", type=FILE, help="The fleet config, in place of FILE.")
@click.option(
    "--time-limit",
    type=click.IntRange(1, 3600),
    default=int(TIME_LIMIT_S),
    show_default=True,
    help="Seconds.",
)
@outlet_options
def repair_plan(file: Path | None, config: Path | None, time_limit: int, outlet: Outlet) -> None:
    """Assign repairs to depots at least cost.

    The units and depots come from FILE, or with -c from the ledger and the config. Exits 1 if no plan fits.
    """
    if file and not config:
        repairs = Repairs(load_yaml(file, RepairProblem), unknown_units=0)
    elif config and not file:
        site = load_site(config)
        with closing(open_ledger(site.config)) as ledger, ledger.read() as tx:
            repairs = repairs_due(tx, site, system_clock())
    else:
        raise click.UsageError("give either FILE or -c FLEET_CONFIG")
    with _quiet_solver():
        plan = plan_repairs(repairs.problem, time_limit)
    outlet.send(RepairReport(plan=plan, unknown_units=repairs.unknown_units), sheets.repair_sheets(plan))
    if not repairs.problem.units:
        click.echo(f"No repair is due within {plan.period_days:g} days.", err=True)
    if repairs.unknown_units:
        click.echo(f"Units with a repair whose date is not known: {repairs.unknown_units}.", err=True)
    if plan.status == "infeasible":
        raise InputError("\n".join(["no plan fits.", *plan.problems]))


@contextmanager
def _quiet_solver() -> Iterator[None]:
    """HiGHS may print debugging lines straight to the standard output, which would spoil the JSON."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "command line"
