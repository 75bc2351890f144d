"""`locowatch fuel import` and `forget`: fuelling slips and trip sheets."""

from contextlib import closing
from pathlib import Path
from typing import get_args

import click

from locowatch.cli.options import FILE, config_option
from locowatch.cli.recording_options import table_options
from locowatch.model.errors import InputError
from locowatch.model.mapping import TableFormat
from locowatch.model.times import system_clock
from locowatch.reports.fuel.importing import import_records
from locowatch.site import load_site
from locowatch.store.fuel_records import Kind, forget_file
from locowatch.store.ledger import open_ledger


@click.command("import")
@click.argument("kind", type=click.Choice(get_args(Kind)))
@click.argument("file", type=FILE)
@config_option
@table_options
def import_file(kind: Kind, file: Path, config: Path, form: TableFormat) -> None:
    """Import fuelling slips or trip sheets from CSV or xlsx. A second import doubles nothing."""
    site = load_site(config)
    with closing(open_ledger(site.config)) as ledger:
        done = import_records(ledger, site, kind, file, form, "command line", system_clock())
    click.echo(
        f"{done.new} new, {done.changed} corrected, {done.known} already known, {done.refused} refused."
    )
    if done.period:
        click.echo(f"See them with: locowatch fuel {kind} -c {config} --period {done.period}")
    for problem in done.problems:
        click.echo(problem, err=True)
    if done.refused:
        raise InputError("some rows were refused; correct them and import the file again")


@click.command()
@click.argument("file", type=FILE)
@config_option
def forget(file: Path, config: Path) -> None:
    """Remove the slips and trips that came from a file of this name."""
    with closing(open_ledger(load_site(config).config)) as ledger, ledger.write() as tx:
        if not (count := forget_file(tx, file.name)):
            raise InputError(f"nothing stands in the ledger from a file named {file.name!r}")
    click.echo(f"Rows removed: {count}.")
