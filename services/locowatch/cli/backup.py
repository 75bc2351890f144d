"""`locowatch backup`."""

import signal
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import click

from locowatch.cli.options import config_option
from locowatch.model.errors import LocowatchError
from locowatch.store.backup.take import take_backup


@click.command("backup")
@click.argument("target", type=click.Path(path_type=Path))
@config_option
@click.option("--skip-history", is_flag=True, help="Leave the series out, if you back InfluxDB up yourself.")
def command(target: Path, config: Path, skip_history: bool) -> None:
    """Write the ledger, the history and the config into one archive, whether or not the server runs.

    TARGET is a folder, a new file, or an earlier backup to replace. The archive holds secrets.
    """
    # Ending by an exception removes the unfinished archive.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    taken = take_backup(config, target, skip_history, terminal_progress())
    click.echo(taken.path)
    if taken.left_out:
        raise LocowatchError("the backup is written, but lacks:\n" + "\n".join(taken.left_out))


def terminal_progress() -> Callable[[str], None]:
    @lru_cache(maxsize=1)
    def say_once(step: str) -> None:
        if sys.stderr.isatty():
            click.echo(step, err=True)

    return say_once
