"""`locowatch grafana`."""

import os
import re
from importlib.util import find_spec
from pathlib import Path

import click

from locowatch.cli.options import config_option
from locowatch.model.errors import InputError, LocowatchError
from locowatch.site import load_site

TOKEN_VARIABLE = "GRAFANA_TOKEN"

_EXISTING_FILE = click.Path(dir_okay=False, exists=True, path_type=Path)


@click.group("grafana")
def command() -> None:
    """Install the dashboards in Grafana."""


@command.command("push")
@config_option
@click.option("--url", default="http://127.0.0.1:3000", show_default=True, help="Grafana's address.")
@click.option(
    "--token-file",
    type=_EXISTING_FILE,
    help=f"Holds a service account's token. Otherwise ${TOKEN_VARIABLE} does.",
)
@click.option("--influx-url", help="InfluxDB's address as Grafana reaches it, if not the config's.")
@click.option("--keep-data-source", is_flag=True, help="Leave an existing data source as it is.")
@click.option("--ca-file", type=_EXISTING_FILE, help="The certificate authority behind Grafana's HTTPS.")
def push(
    config: Path,
    url: str,
    token_file: Path | None,
    influx_url: str | None,
    keep_data_source: bool,
    ca_file: Path | None,
) -> None:
    """Install or update the data source, the folder and the five dashboards."""
    _require("grafana_foundation_sdk", "grafana_client")
    from locowatch.grafana.push import push

    site, token = load_site(config), _token(token_file)
    for line in push(
        site, url, token, influx_url=influx_url, keep_data_source=keep_data_source, ca_file=ca_file
    ):
        click.echo(line)


@command.command("write")
@config_option
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def write(config: Path, folder: Path) -> None:
    """Write this fleet's dashboards into FOLDER, for Grafana's provisioning."""
    _require("grafana_foundation_sdk")
    from locowatch.grafana.dashboards import dashboard_files

    files = dashboard_files(load_site(config))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            # Grafana may read the folder at any moment.
            unfinished = folder / f"{name}.tmp"
            unfinished.write_text(text, encoding="utf-8")
            click.echo(unfinished.replace(folder / name))
    except OSError as error:
        raise LocowatchError(f"cannot write the dashboards into {folder}: {error.strerror}") from None


def _require(*modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise LocowatchError("this needs the extra 'grafana': pip install 'locowatch[grafana]'")


def _token(file: Path | None) -> str:
    token = (file.read_text(errors="replace") if file else os.environ.get(TOKEN_VARIABLE, "")).strip()
    if not token:
        raise InputError(
            f"no token: make a service account with the role Admin in Grafana, and put its token in "
            f"{file or f'{TOKEN_VARIABLE} or in the file of --token-file'}"
        )
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError(f"{file or TOKEN_VARIABLE}: a token is one word of ASCII characters")
    return token
