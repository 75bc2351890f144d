"""`locowatch serve`."""

import gc
import sys
from pathlib import Path

import click

from locowatch.cli.options import config_option
from locowatch.cli.stopping import stop_on_signals
from locowatch.server import TOKEN_VARIABLE, Part, run_server
from locowatch.store.data_files import ADMIN_TOKEN_FILE


@click.command("serve")
@config_option
@click.option(
    "--only",
    type=click.Choice(["collector", "console"]),
    help="Run one part. Needs PostgreSQL, InfluxDB and an external broker.",
)
@click.option("--port", type=click.IntRange(1, 65535), help="In place of web.port.")
def command(config: Path, only: Part | None, port: int | None) -> None:
    """Run the collector, the API and the console, and the embedded broker unless the config names another."""
    stop = stop_on_signals()
    with run_server(config, only, port) as server:
        # A full collection holds up every thread, alarms too, and would spend most of its time on imports.
        gc.freeze()
        if only == "collector":
            click.echo(f"Health: {server.url}/healthz")
            stop.wait()
            return
        click.echo(f"Console: {server.url}")
        # Under a service manager the output is a log, where a secret does not belong.
        if sys.stdout.isatty():
            click.echo(f"Sign in: {server.sign_in_url}")
        else:
            token_file = server.backend.site().config.data_dir / ADMIN_TOKEN_FILE
            click.echo(f"Sign in with the token in ${TOKEN_VARIABLE} or, if that is not set, in {token_file}")
        stop.wait()
