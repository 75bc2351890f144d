"""`locowatch traction`: effort, load tables, stall risk and power demand."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import click

from locowatch.cli.options import FILE
from locowatch.cli.report_output import Command, Outlet, outlet_options
from locowatch.model.mapping import DecimalMark, TableFormat
from locowatch.model.profiles import load_profile
from locowatch.model.times import system_clock
from locowatch.reports.spreadsheets import Sheet
from locowatch.reports.traction import sheets
from locowatch.reports.traction.lines import read_line
from locowatch.traction.characteristic import characteristic
from locowatch.traction.demand import power_demand
from locowatch.traction.questions import Asked, DemandQuestion, Question, RatingQuestion, StallQuestion, ask
from locowatch.traction.rating import rating
from locowatch.traction.stall import stall_risk
from locowatch.traction.subject import Setting

_HELP = {"class_name": "A class or a class file."}


@click.group()
def command() -> None:
    """What a locomotive can haul. The figures do not replace a railway's approved tables."""


def _subcommand(name: str, kind: type[Question]) -> Callable[[Command], click.Command]:
    """With an option for each field of the question."""
    options: list[click.Parameter] = [click.Option(["-c", "--config"], type=FILE, help="The fleet config.")]
    for key, field in kind.model_fields.items():
        if key != "line":
            default = f"  [default: {field.default}]" if field.default else ""
            options.append(
                click.Option(
                    [f"--{(field.alias or key).replace('_', '-')}", key],
                    is_flag=field.annotation is bool or None,
                    metavar="N" if {int, float} & {field.annotation, *get_args(field.annotation)} else None,
                    help=f"{_HELP.get(key, field.description)}{default}",
                )
            )
    return lambda function: command.command(name, params=options)(outlet_options(function))


@_subcommand("effort", Question)
def effort_command(**given: Any) -> None:
    """Tractive effort against speed: a unit as measured, beside its class."""
    _answer(Question, characteristic, sheets.characteristic_sheets, **given)


@_subcommand("rating", RatingQuestion)
def rating_command(**given: Any) -> None:
    """The permitted train mass by gradient and speed."""
    _answer(RatingQuestion, rating, sheets.rating_sheets, **given)


@_subcommand("stall", StallQuestion)
def stall_command(**given: Any) -> None:
    """The chance of holding speed on a climb, and the heaviest train at a chosen risk."""
    _answer(StallQuestion, stall_risk, sheets.stall_sheets, **given)


@_subcommand("demand", DemandQuestion)
@click.option("--line", type=FILE, help="A line profile, as CSV or xlsx, which gives the ruling gradient.")
@click.option("--decimal", type=click.Choice(get_args(DecimalMark)), help="The profile's decimal mark.")
def demand_command(line: Path | None, decimal: DecimalMark | None, **given: Any) -> None:
    """The power that a duty needs, and a unit's recorded load."""
    track = read_line(line, TableFormat(decimal=decimal)) if line else None
    _answer(
        DemandQuestion,
        lambda setting, asked: power_demand(setting, asked, track),
        sheets.demand_sheets,
        **given,
    )


def _answer(
    kind: type[Asked],
    work: Callable[[Setting, Asked], Any],
    tabulate: Callable[[Any], Sequence[Sheet]],
    config: Path | None,
    outlet: Outlet,
    **given: Any,
) -> None:
    if bool(given["unit"]) == bool(given["class_name"]):
        raise click.UsageError("give either --class or --unit")
    if given["unit"] and not config:
        raise click.UsageError("--unit needs the fleet config: -c FILE")
    with _setting(config) as setting:
        if (given["class_name"] or "").lower().endswith((".yaml", ".yml")):
            profile = load_profile(Path(given["class_name"]))
            setting, given["class_name"] = replace(setting, profiles={profile.id: profile}), profile.id
        found = work(setting, ask(kind, given))
    outlet.send(found, tabulate(found))
    if not outlet.prints_tables:
        for warning in found.about.warnings:
            click.echo(warning, err=True)


@contextmanager
def _setting(config: Path | None) -> Iterator[Setting]:
    if config is None:
        yield Setting()
        return
    # Loaded here, so that a class is rated without the database's libraries.
    from locowatch.reports.traction.recorded import depot_setting
    from locowatch.site import load_site
    from locowatch.store.ledger import open_ledger

    site = load_site(config)
    with closing(open_ledger(site.config)) as ledger:
        yield depot_setting(site, ledger, system_clock())
