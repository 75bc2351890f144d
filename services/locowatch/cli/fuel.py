"""`locowatch fuel`: accounts and reports."""

import click

from locowatch.cli import fuel_analyse


@click.group()
def command() -> None:
    """Fuel accounts and reports."""


command.add_command(fuel_analyse.command, "analyse")
