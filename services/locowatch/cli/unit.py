"""`locowatch unit`."""

from pathlib import Path

import click

from locowatch.access.agent_file import agent_text, broker_address
from locowatch.access.units import (
    credentials_of,
    draft_credentials,
    draft_revocation,
    editing,
    update_mosquitto,
)
from locowatch.cli.access_options import print_items
from locowatch.cli.options import FILE, config_option, json_option
from locowatch.model.errors import ConfigError, InputError, LocowatchError
from locowatch.model.yamlfile import YamlFile
from locowatch.private_file import write_private
from locowatch.site import UNITS_FOLDER, Site, load_site

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_UNMANAGED = "name its files under broker.mosquitto and run `locowatch unit sync`"


@click.group("unit")
def command() -> None:
    """Give a locomotive its credentials, or revoke them. The server needs no restart."""


@command.command("add")
@click.argument("unit_id", metavar="ID")
@click.option("--class", "class_", metavar="CLASS", help="Such as tep70m. Needed for a new unit.")
@click.option("--name", help="As the console shows it.")
@click.option("--depot", help="A depot's id. Left out, the first.")
@click.option("--group", help="The name shared by the sections of one locomotive.")
@click.option("--tank-l", type=float, help="The tank's size, if not the class's.")
@click.option("--broker", metavar="HOST[:PORT]", help="The broker's address as the locomotive reaches it.")
@click.option("--ca-file", metavar="PATH", help="Where the locomotive keeps the broker's CA certificate.")
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="The agent config to write. Left out, agent-ID.yaml beside the fleet config.",
)
@click.option("--replace", is_flag=True, help="Replace its credentials, and its agent config if that exists.")
@config_option
def add(
    unit_id: str,
    class_: str | None,
    broker: str | None,
    ca_file: str | None,
    output: Path | None,
    replace: bool,
    config: Path,
    **description: object,
) -> None:
    """Register a locomotive, make its password, and write its agent config."""
    given = {key: value for key, value in {"class": class_, **description}.items() if value is not None}
    with editing(config) as site:
        draft, password = draft_credentials(config, site, unit_id, given)
        if not replace and credentials_of(site, unit_id) in ("issued", "in the config"):
            raise InputError(f"{unit_id} has credentials; add --replace to make new ones, which ends the old")
        output = output or config.parent / f"agent-{unit_id}.yaml"
        _check_output(output, draft.path.parent, unit_id, replace)
        address = broker_address(site.config, broker)
        unit = draft.site.fleet.units[unit_id]
        # First, because it is the only place that the password is kept.
        write_private(output, agent_text(site.config, unit, password, address, ca_file))
        draft.write()
        click.echo(output)
        _tell_broker(draft.site)
    _say(f"{unit_id} is registered. Move {output} to the locomotive: it holds the only copy of the password.")
    if address[0] in _LOOPBACK and broker is None:
        _say(
            f"It names the broker as {address[0]}, which only this machine can reach. Change that if need be."
        )
    if site.config.broker.external and not site.config.broker.mosquitto:
        _say(f"Give your broker the user {unit_id} with that password, or {_UNMANAGED}.")


@command.command("revoke")
@click.argument("unit_id", metavar="ID")
@config_option
def revoke(unit_id: str, config: Path) -> None:
    """Revoke a locomotive's password. It stays in the fleet, with its history."""
    with editing(config) as site:
        draft = draft_revocation(config, site, unit_id)
        draft.write()
        _tell_broker(draft.site)
    if site.config.broker.external and not site.config.broker.mosquitto:
        raise LocowatchError(f"your broker still lets {unit_id} in: remove that user there, or {_UNMANAGED}")
    click.echo(f"Revoked {unit_id}. Its history stays.")


@command.command("sync")
@config_option
def sync(config: Path) -> None:
    """Write Mosquitto's password and ACL files from the config, and reload it."""
    with editing(config) as site:
        if not (files := site.config.broker.mosquitto):
            raise ConfigError(f"{config}: names no Mosquitto files; add them under broker.mosquitto")
        _tell_broker(site)
    click.echo(f"{files.password_file}\n{files.acl_file}")


@command.command("list")
@config_option
@json_option
def list_(config: Path, as_json: bool) -> None:
    """List the locomotives, and the state of their credentials."""
    site = load_site(config)
    items: list[dict[str, str | None]] = [
        {
            "id": unit.id,
            "name": unit.name,
            "class": unit.profile.id,
            "depot": unit.depot.id,
            "credentials": credentials_of(site, unit.id),
        }
        for unit in site.fleet.units.values()
    ]
    print_items(items, as_json, "No units yet; add one with `locowatch unit add`.")


def _check_output(output: Path, units_folder: Path, unit_id: str, replace: bool) -> None:
    if not output.parent.is_dir():
        raise InputError(f"{output.parent} is no folder; make it, or choose another with -o")
    if output.parent.resolve() == units_folder.resolve():
        raise InputError(f"{UNITS_FOLDER} is the server's; choose another folder with -o")
    if output.exists():
        content = YamlFile(output).content if output.is_file() else None
        if not isinstance(content, dict) or str(content.get("unit")) != unit_id:
            raise InputError(f"{output} exists, and is not {unit_id}'s agent config; choose another with -o")
        if not replace:
            raise InputError(f"{output} exists; add --replace to write it anew, or choose another with -o")


def _tell_broker(site: Site) -> None:
    update_mosquitto(site)
    if (files := site.config.broker.mosquitto) and not files.reload_command:
        _say("This takes effect once Mosquitto is reloaded: `systemctl reload mosquitto`, or send it SIGHUP.")


def _say(text: str) -> None:
    click.echo(text, err=True)
