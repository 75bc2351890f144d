"""`locowatch edge doctor`: what an installer needs to know."""

from pathlib import Path

import click


@click.command("doctor")
@click.option(
    "-c", "--config", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The agent config."
)
def command(config: Path) -> None:
    """Show what each source delivers, which signals are missing, and why the link is down."""
    from locowatch.edge.config import check_agent_config

    click.echo(check_agent_config(config))
