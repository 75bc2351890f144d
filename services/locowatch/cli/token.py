"""`locowatch token`."""

from pathlib import Path

import click

from locowatch.access import tokens
from locowatch.access.roles import ROLES
from locowatch.cli.access_options import ROLE, iso_time, ledger_of, print_items
from locowatch.cli.options import config_option, json_option
from locowatch.model.times import system_clock


@click.group("token")
def command() -> None:
    """Make and revoke API tokens. A change takes effect at once, also while the server runs."""


@command.command("add")
@click.argument("name")
@click.option("--role", default="viewer", show_default=True, type=ROLE)
@config_option
def add(name: str, role: str, config: Path) -> None:
    """Make a token, and print it."""
    with ledger_of(config) as ledger:
        click.echo(tokens.add_token(ledger, name, ROLES[role], "the command line", system_clock()))
    click.echo("Keep it now: it is not shown again. Send it as 'Authorization: Bearer TOKEN'.", err=True)


@command.command("revoke")
@click.argument("name")
@config_option
def revoke(name: str, config: Path) -> None:
    """Revoke a token, and end the sessions that it began."""
    with ledger_of(config) as ledger:
        tokens.revoke_token(ledger, name)
    click.echo(f"Revoked {name}.")


@command.command("list")
@config_option
@json_option
def list_(config: Path, as_json: bool) -> None:
    """List the tokens."""
    with ledger_of(config) as ledger, ledger.read() as tx:
        items = [
            {
                "name": token["name"],
                "role": token["role"],
                "created": iso_time(token["created_ms"]),
                "created_by": token["created_by"],
                "used": iso_time(token["used_ms"]),
            }
            for token in tokens.list_tokens(tx)
        ]
    print_items(items, as_json, "No tokens yet; make one with `locowatch token add`.")
