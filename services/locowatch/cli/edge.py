"""`locowatch edge`: the onboard agent."""

import logging
from pathlib import Path

import click

from locowatch.cli.stopping import stop_on_signals
from locowatch.edge.agent import Agent
from locowatch.edge.config import load_agent_config
from locowatch.edge.replay import Outcome, replay
from locowatch.model.times import format_iso

log = logging.getLogger(__name__)


@click.command("edge")
@click.option(
    "-c", "--config", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The agent config."
)
@click.option(
    "--replay",
    "recording",
    type=click.Path(path_type=Path),
    metavar="LOG",
    help="Send this recording in place of the sources, and exit when the depot has stored it.",
)
@click.option(
    "--pace", type=click.Choice(["full", "recorded"]), help="How fast to replay. The default is full speed."
)
@click.option("--now", is_flag=True, help="Move the recording to end now or, at recorded pace, to start now.")
def command(config: Path, recording: Path | None, pace: str | None, now: bool) -> None:
    """Run the onboard agent: sample the sources, spool to disk, and deliver to the depot."""
    if recording is None and (pace or now):
        raise click.UsageError("--pace and --now need --replay LOG")
    stop = stop_on_signals()
    settings = load_agent_config(config)
    if recording:
        _summarise(replay(settings, recording, stop, paced=pace == "recorded", now=now), settings.unit)
        return
    if not settings.sources:
        log.warning("%s lists no sources, so only what is already in the spool is sent", config)
    Agent(settings).run(stop)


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
