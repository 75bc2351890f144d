"""`locowatch traction`: effort, load tables, stall risk and power demand."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import click
from pydantic import TypeAdapter

from locowatch.model.mapping import DecimalMark, TableFormat
from locowatch.model.profiles import load_profile
from locowatch.model.times import system_clock
from locowatch.reports.spreadsheets import Sheet, to_csv, to_xlsx
from locowatch.reports.traction import sheets
from locowatch.reports.traction.lines import read_line
from locowatch.traction.characteristic import characteristic
from locowatch.traction.demand import power_demand
from locowatch.traction.questions import Asked, DemandQuestion, Question, RatingQuestion, StallQuestion, ask
from locowatch.traction.rating import rating
from locowatch.traction.stall import stall_risk
from locowatch.traction.subject import Setting

_FILE = click.Path(dir_okay=False, path_type=Path)
_HELP = {"class_name": "A class or a class file."}


@click.group()
def command() -> None:
    """What a locomotive can haul. The figures do not replace a railway's approved tables."""


def _subcommand(name: str, kind: type[Question]) -> Callable[[Callable[..., None]], click.Command]:
    """With an option for each field of the question."""
    options: list[click.Parameter] = [click.Option(["-c", "--config"], type=_FILE, help="The fleet config.")]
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
    options.append(click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object."))
    options.append(click.Option(["-o", "--output"], type=_FILE, help="Write a .csv or .xlsx file."))
    return command.command(name, params=options)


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
@click.option("--line", type=_FILE, help="A line profile, as CSV or xlsx, which gives the ruling gradient.")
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
    as_json: bool,
    output: Path | None,
    **given: Any,
) -> None:
    if output and output.suffix.lower() not in (".csv", ".xlsx"):
        raise click.BadParameter("name a .csv or .xlsx file", param_hint="--output")
    if bool(given["unit"]) == bool(given["class_name"]):
        raise click.UsageError("give either --class or --unit")
    if given["unit"] and not config:
        raise click.UsageError("--unit needs the fleet config: -c FILE")
    with _setting(config) as setting:
        if (given["class_name"] or "").lower().endswith((".yaml", ".yml")):
            profile = load_profile(Path(given["class_name"]))
            setting, given["class_name"] = replace(setting, profiles={profile.id: profile}), profile.id
        found = work(setting, ask(kind, given))
    tables = tabulate(found)
    if as_json:
        click.echo(TypeAdapter(type(found)).dump_json(found, indent=2))
    if output:
        output.write_bytes(to_xlsx(tables) if output.suffix.lower() == ".xlsx" else to_csv(tables[0]))
        click.echo(f"Wrote {output}", err=True)
    if as_json or output:
        for warning in found.about.warnings:
            click.echo(warning, err=True)
    else:
        click.echo("\n\n".join("\n".join(_lines(table)) for table in tables))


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


def _lines(sheet: Sheet) -> Iterator[str]:
    yield from (click.style(sheet.title, bold=True), "")
    columns = []
    for column, values in zip(sheet.columns, zip(*sheet.rows, strict=True), strict=True):
        pad, pattern = (str.ljust, "") if column.decimals is None else (str.rjust, f".{column.decimals}f")
        cells = [column.heading, *("–" if value is None else format(value, pattern) for value in values)]
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    yield from ("  ".join(line).rstrip() for line in zip(*columns, strict=True))
    yield ""
    yield from (textwrap.fill(note, 110, subsequent_indent="  ") for note in sheet.notes)
