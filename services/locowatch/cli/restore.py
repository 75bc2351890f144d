"""`locowatch restore`."""

from pathlib import Path

import click

from locowatch.cli.backup import terminal_progress
from locowatch.cli.options import FILE
from locowatch.model.errors import InputError, LocowatchError
from locowatch.model.times import to_datetime
from locowatch.site import load_site
from locowatch.store.backup.archive import Archive
from locowatch.store.backup.config_files import ELSEWHERE, unpack_config
from locowatch.store.backup.restore import restore_backup

_WHAT_FOLLOWS = """\
Before you start the server:
- Agents carry on by themselves. They have deleted what was acknowledged after the backup, so that period
  will be reported as a gap. What still waits in their spools will arrive.
- Notifications that were waiting at the backup will be sent, even if they have gone out since.
- Users, tokens and alarm actions are as they were then. Revoke again what you have revoked since."""


@click.command("restore")
@click.argument("backup", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "-c",
    "--config",
    type=FILE,
    help="Restore the data to the folder and the history that this fleet config names.",
)
@click.option(
    "--config-to",
    type=click.Path(file_okay=False, path_type=Path),
    help="Only unpack the config and its files, into this new folder.",
)
@click.option("--check", is_flag=True, help="Only verify the backup.")
@click.option("--replace", is_flag=True, help="Set aside the data that is there.")
@click.option("--skip-history", is_flag=True, help="Leave the history as it is.")
def command(
    backup: Path, config: Path | None, config_to: Path | None, check: bool, replace: bool, skip_history: bool
) -> None:
    """Verify a backup and bring it back. The server must be stopped."""
    if [bool(config), bool(config_to), check].count(True) != 1:
        raise click.UsageError("give one of -c FLEET_CONFIG, --config-to FOLDER and --check")
    if config and not config.exists():
        raise InputError(f"{config} does not exist; --config-to FOLDER unpacks the backup's own config")
    site = load_site(config) if config else None
    archive = Archive(backup)
    manifest = archive.manifest
    series = f"units with series: {len(archive.units)}" if manifest.history else "it holds no series"
    taken = f"{to_datetime(manifest.taken_ms):%Y-%m-%d %H:%M:%S} UTC"
    click.echo(f"{backup} is intact. Taken {taken} by Locowatch {manifest.locowatch}; {series}.")
    if config_to:
        _unpack_config(archive, config_to)
    elif site:
        restored = restore_backup(archive, site, replace, skip_history, terminal_progress())
        click.echo(f"Restored to {site.config.data_dir}.")
        if restored.set_aside:
            click.echo(f"The earlier data is in {restored.set_aside}; delete it once all is well.")
        click.echo(_WHAT_FOLLOWS)
        if restored.refused:
            raise LocowatchError("InfluxDB did not take every sample:\n" + "\n".join(restored.refused))


def _unpack_config(archive: Archive, folder: Path) -> None:
    for path in unpack_config(archive, folder):
        click.echo(path)
    if (folder / ELSEWHERE).exists():
        click.echo(f"The files under {folder / ELSEWHERE} lay outside the config's folder; put them back.")
    config = folder / archive.manifest.config
    click.echo(f"See that data_dir and history in {config} are where the data should go. Then run:")
    click.echo(f"  locowatch restore {archive.path} -c {config}")
