"""`locowatch edge doctor`: what an installer needs to know."""

import json
import logging
from pathlib import Path

import click

from locowatch.cli.options import agent_config_option, json_option
from locowatch.edge.config import load_agent_config
from locowatch.edge.doctor import investigate
from locowatch.edge.doctor_report import Report

seconds_option = click.option(
    "--seconds",
    type=click.FloatRange(0.5, 3600),
    default=6,
    show_default=True,
    help="How long to listen to the sources.",
)


def quieten() -> None:
    """The report says all that the sources and the link would log."""
    logger = logging.getLogger("locowatch")
    if logger.level != logging.DEBUG:
        logger.setLevel(logging.ERROR)
        logging.getLogger("can").setLevel(logging.ERROR)


@click.command("doctor")
@agent_config_option
@seconds_option
@json_option
def command(config: Path, seconds: float, as_json: bool) -> None:
    """Show what each source delivers, which signals are missing, and why the link is down.

    It asks the agent if one is running, and sends no data. It exits 1 if anything must be put right.
    """
    settings = load_agent_config(config)
    quieten()
    report = Report(settings, investigate(settings, seconds))
    click.echo(json.dumps(report.as_json()) if as_json else "\n".join(report.lines()))
    raise SystemExit(1 if report.problems else 0)
