"""`locowatch demo`."""

import os
import sys
import tempfile
import threading
import webbrowser
from contextlib import ExitStack
from pathlib import Path

import click

from locowatch.cli.stopping import stop_on_signals


@click.command("demo")
@click.option(
    "--port", type=click.IntRange(1, 65535), help="The console's port. Default: 8080, or any free one."
)
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the data in this folder. Default: a temporary one, removed at the end.",
)
@click.option("--no-browser", is_flag=True, help="Only print the link.")
def command(port: int | None, data: Path | None, no_browser: bool) -> None:
    """Run the whole system with a simulated fleet, until Ctrl-C."""
    stop = stop_on_signals()
    click.echo("Starting the depot and a dozen simulated locomotives…", err=True)
    # Imported only now, so that Ctrl-C during the slow imports stops as cleanly as later.
    from locowatch.demo.run import run_demo

    with ExitStack() as stack:
        folder = data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="locowatch-demo-")))
        server = stack.enter_context(run_demo(folder.absolute(), port))
        click.echo(f"Open the console: {server.sign_in_url}")
        click.echo(f"API token: {server.backend.admin_token}")
        click.echo("Three weeks of earlier history fill in over the first minutes. Ctrl-C stops.", err=True)
        if not no_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=(server.sign_in_url,), daemon=True).start()
        stop.wait()
        click.echo("Stopping…", err=True)


def _has_screen() -> bool:
    """Without one, Python would start a text browser in this very terminal."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
