"""`locowatch notify`."""

import secrets
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from locowatch.cli.options import config_option
from locowatch.model.base import suggestion
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.notify_config import Channel
from locowatch.model.times import system_clock, to_datetime
from locowatch.notify.channels import send
from locowatch.notify.message import Message
from locowatch.site import load_site


@click.group("notify")
def command() -> None:
    """Try the notification channels."""


@command.command("test")
@config_option
@click.argument("channel", required=False)
def test(config: Path, channel: str | None) -> None:
    """Send a test message to CHANNEL, or to every channel, past routes and quiet hours."""
    fleet_config = load_site(config).config
    channels = {each.id: each for each in fleet_config.notifications.channels}
    if not channels:
        raise ConfigError(f"{config}: has no channel to try; add one under notifications.channels")
    if channel is not None and channel not in channels:
        raise InputError(f"unknown channel {channel!r}; {suggestion(channel, channels)}")
    chosen = list(channels.values()) if channel is None else [channels[channel]]

    def try_channel(target: Channel) -> str | None:
        message = Message(
            id=secrets.token_hex(10),
            type="test",
            created=to_datetime(system_clock()),
            severity="advisory",
            title="Locowatch test message",
            text=f"The channel {target.id} works. There is nothing to do.\n{fleet_config.web.url}",
        )
        return send(target, message, set(), system_clock())

    failed = False
    with ThreadPoolExecutor(len(chosen)) as pool:
        for target, error in zip(chosen, pool.map(try_channel, chosen), strict=True):
            click.echo(f"{target.id}: {'sent' if error is None else f'FAILED: {error}'}")
            failed |= error is not None
    if failed:
        raise click.exceptions.Exit(1)
