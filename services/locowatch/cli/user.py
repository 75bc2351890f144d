"""`locowatch user`."""

from pathlib import Path

import click

from locowatch.access import users
from locowatch.access.passwords import MAX_LENGTH
from locowatch.access.roles import ROLES
from locowatch.cli.access_options import ROLE, iso_time, ledger_of, print_items
from locowatch.cli.options import config_option, json_option, read_password
from locowatch.model.times import system_clock

# Enough to see that a password is too long, whatever ends its line.
_READ_CHARS = MAX_LENGTH + 2


@click.group("user")
def command() -> None:
    """Who may sign in to the console. A change takes effect at once, also while the server runs."""


@command.command("add")
@click.argument("name")
@click.option("--role", required=True, type=ROLE)
@config_option
def add(name: str, role: str, config: Path) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with ledger_of(config) as ledger:
        with ledger.read() as tx:
            users.free_name(tx, name)
        users.add_user(ledger, name, ROLES[role], read_password(_READ_CHARS), system_clock())
    click.echo(f"Added {name} as {role}.")


@command.command("password")
@click.argument("name")
@config_option
def password(name: str, config: Path) -> None:
    """Set a user's password, asked for or read from standard input, and end their sessions."""
    with ledger_of(config) as ledger:
        with ledger.read() as tx:
            users.known_user(tx, name)
        users.set_password(ledger, name, read_password(_READ_CHARS))
    click.echo(f"{name} has the new password, and is signed out everywhere.")


@command.command("role")
@click.argument("name")
@click.argument("role", type=ROLE)
@config_option
def set_role(name: str, role: str, config: Path) -> None:
    """Change a user's role."""
    with ledger_of(config) as ledger:
        users.set_role(ledger, name, ROLES[role])
    click.echo(f"{name} now has the role {role}.")


@command.command("remove")
@click.argument("name")
@config_option
def remove(name: str, config: Path) -> None:
    """Remove a user, and end their sessions. What they did keeps their name."""
    with ledger_of(config) as ledger:
        users.remove_user(ledger, name)
    click.echo(f"Removed {name}.")


@command.command("list")
@config_option
@json_option
def list_(config: Path, as_json: bool) -> None:
    """List the users."""
    with ledger_of(config) as ledger, ledger.read() as tx:
        items = [
            {"name": user["name"], "role": user["role"], "signed_in": iso_time(user["signed_in_ms"])}
            for user in users.list_users(tx)
        ]
    print_items(items, as_json, "No users yet; add one with `locowatch user add`.")
