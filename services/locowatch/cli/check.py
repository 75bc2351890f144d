"""`locowatch check`."""

from pathlib import Path

import click

from locowatch.cli.options import FILE
from locowatch.config_kinds import check_file


@click.command("check")
@click.argument("file", type=FILE)
def command(file: Path) -> None:
    """Check a config, class, rule or mapping FILE, and every file that it names. Its keys tell its kind."""
    click.echo(f"{file}: {check_file(file)}")
