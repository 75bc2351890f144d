"""`locowatch check`."""

from pathlib import Path

import click

from locowatch.config_kinds import check_file


@click.command("check")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
def command(file: Path) -> None:
    """Check a config, class, rule or mapping FILE, and every file that it names. Its keys tell its kind."""
    click.echo(f"{file}: {check_file(file)}")
