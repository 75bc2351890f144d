"""`locowatch edge`: the onboard agent."""

import logging
from pathlib import Path

import click

from locowatch.cli import edge_doctor
from locowatch.cli.options import FILE, read_password
from locowatch.cli.recording_options import RecordingOptions, recording_options
from locowatch.cli.stopping import stop_on_signals
from locowatch.edge.agent import Agent
from locowatch.edge.cab.password import hash_password
from locowatch.edge.config import load_agent_config
from locowatch.edge.export import export
from locowatch.edge.replay import Outcome, replay
from locowatch.model.agent_config import AgentConfig
from locowatch.model.times import format_iso
from locowatch.model.yamlfile import load_yaml

log = logging.getLogger(__name__)

_config_option = click.option("-c", "--config", type=FILE, help="The agent config.")


@click.group("edge", invoke_without_command=True)
@_config_option
@click.option(
    "--replay",
    "file",
    type=click.Path(path_type=Path),
    metavar="LOG",
    help="Send this recording in place of the sources, and exit when the depot has stored it.",
)
@click.option(
    "--pace", type=click.Choice(["full", "recorded"]), help="How fast to replay. The default is full speed."
)
@click.option("--now", is_flag=True, help="Move the recording to end now or, at recorded pace, to start now.")
@recording_options
def command(
    config: Path | None, file: Path | None, pace: str | None, now: bool, recording: RecordingOptions
) -> None:
    """Run the onboard agent: sample the sources, spool to disk, and deliver to the depot.

    The options after --replay apply to a replay only.
    """
    context = click.get_current_context()
    if file is None and (pace or now or recording != RecordingOptions()):
        raise click.UsageError("--pace, --now and the options of a recording need --replay LOG")
    if now and recording.start_ms is not None:
        raise click.UsageError("give --now or --start, not both")
    if context.invoked_subcommand:
        if file:
            raise click.UsageError(f"--replay does not go with {context.invoked_subcommand!r}")
        # So that -c may stand on either side of the subcommand.
        context.default_map = {context.invoked_subcommand: {"config": config}} if config else None
        return
    stop = stop_on_signals()
    settings = load_agent_config(_required(config))
    if file:
        _summarise(replay(settings, file, recording, stop, paced=pace == "recorded", now=now), settings.unit)
        return
    if not settings.sources:
        log.warning("%s lists no sources, so only what is already in the spool is sent", config)
    Agent(settings).run(stop)


@command.command("export")
@_config_option
@click.argument("target", type=click.Path(path_type=Path))
def _export(config: Path | None, target: Path) -> None:
    """Write the unsent data and the fault log to a bundle. TARGET is a folder or a file."""
    # The rest of the config need not be in working order for the data to be saved.
    done = export(load_yaml(_required(config), AgentConfig), target)
    held = "no unsent data"
    if period := done.period:
        held = f"{done.batches:,} batches, {format_iso(period.start_ms)} to {format_iso(period.end_ms)}"
    if done.unsure_batches:
        log.warning(
            "The clock was wrong, so the times of %d batches are flagged as unsure", done.unsure_batches
        )
    click.echo(f"Wrote {done.path}: {held}; faults in the log: {done.faults:,}.")


@command.command("password")
def _password() -> None:
    """Make the hash for cab.password_hash, from a password that is typed or piped in."""
    click.echo(hash_password(read_password()))


command.add_command(edge_doctor.command, "doctor")


def _required(config: Path | None) -> Path:
    if config is None:
        raise click.UsageError("Missing option '-c' / '--config'.")
    return config


def _summarise(outcome: Outcome, unit: str) -> None:
    if not outcome.read_all or outcome.unacknowledged_batches:
        raise click.ClickException(
            f"stopped before the end, after {outcome.rows:,} rows; "
            f"the next start sends the batches left in the spool ({outcome.unacknowledged_batches:,})"
        )
    if outcome.refused_batches:
        raise click.ClickException(
            f"the depot refused batches ({outcome.refused_batches:,}), now gaps; it stored the rest"
        )
    click.echo(
        f"The depot has acknowledged {outcome.samples:,} samples in {outcome.rows:,} rows for {unit}, "
        f"{format_iso(outcome.start_ms)} to {format_iso(outcome.end_ms)}."
    )
