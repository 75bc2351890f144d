"""`locowatch init`."""

import secrets
from importlib.resources import files
from pathlib import Path

import click

from locowatch.model.errors import LocowatchError
from locowatch.private_file import write_private

_NAMES = ("fleet.yaml", "agent.yaml")


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def command(folder: Path) -> None:
    """Write commented configs for a depot and for its first locomotive into DIR."""
    for name in _NAMES:
        if (folder / name).exists():
            raise LocowatchError(f"{folder / name} exists and is left as it is; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    password = secrets.token_urlsafe(24)
    for name in _NAMES:
        template = files("locowatch").joinpath("templates", name).read_text(encoding="utf-8")
        write_private(folder / name, template.replace("@PASSWORD@", password))
        click.echo(folder / name)
    click.echo(
        f"Start the depot:  locowatch serve -c {folder / 'fleet.yaml'}\n"
        f"Then send a log:  locowatch edge -c {folder / 'agent.yaml'} --replay LOG",
        err=True,
    )
