"""`locowatch import`: logs, spreadsheets and USB bundles into the depot's ledger and history."""

import time
from pathlib import Path

import click

from locowatch.cli.options import config_option
from locowatch.cli.recording_options import RecordingOptions, recording_options
from locowatch.collector.bundle_import import import_bundle
from locowatch.collector.file_import import import_file
from locowatch.collector.import_depot import ImportDepot
from locowatch.model.errors import InputError
from locowatch.model.times import system_clock
from locowatch.site import Site, load_site
from locowatch.wire.bundle import Bundle, is_bundle

PROGRESS_EVERY_S = 2.0


class _Progress:
    """A line now and then, so that a short import says nothing."""

    def __init__(self) -> None:
        self.subject = ""
        self._said_s = time.monotonic()

    def __call__(self, text: str) -> None:
        if time.monotonic() - self._said_s >= PROGRESS_EVERY_S:
            self._said_s = time.monotonic()
            click.echo(f"{self.subject}{text}", err=True)


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FILE...")
@config_option
@recording_options
def command(files: tuple[Path, ...], config: Path, recording: RecordingOptions) -> None:
    """Store logs, spreadsheets and USB bundles at the depot, whether or not the server runs.

    Alarms and totals of the period are worked out again, and nobody is notified.
    Importing a file twice changes nothing.
    """
    if recording.start_ms is not None and len(files) > 1:
        raise click.UsageError("--start would lay the files over each other; import them one by one")
    site, progress, refused = load_site(config), _Progress(), 0
    with ImportDepot(site, progress) as depot:
        for path in files:
            progress.subject = f"{path.name}: "
            try:
                summary = _import(path, recording, site, depot, progress)
            except InputError as error:
                refused += 1
                click.echo(f"Error: {error}", err=True)
            else:
                click.echo("\n".join(f"{path.name}: {line}" for line in summary.splitlines()))
        progress.subject = ""
        if refused < len(files) and not depot.finish():
            click.echo("The running server is bringing history, alarms and totals up to date.", err=True)
    if refused:
        if len(files) > 1:
            click.echo(f"{refused} of {len(files)} files were not imported.", err=True)
        raise click.exceptions.Exit(1)


def _import(
    path: Path, options: RecordingOptions, site: Site, depot: ImportDepot, progress: _Progress
) -> str:
    if not is_bundle(path):
        return str(import_file(path, options, site, system_clock(), depot.store, progress))
    unit = Bundle(path).unit
    if options.unit not in (None, unit):
        raise InputError(f"{path}: a bundle of the unit {unit!r}, not of {options.unit!r}")

    def between_commits(share: float) -> None:
        progress(f"stored {share:.0%}")
        depot.make_room(unit)

    return str(import_bundle(depot.pipeline, path, between_commits))
