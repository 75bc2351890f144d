"""Sends one message to one channel, of whichever sort."""

from locowatch.model.notify_config import Channel
from locowatch.notify.failure import DeliveryError
from locowatch.notify.message import Message
from locowatch.notify.services import send_by_apprise
from locowatch.notify.webhook import post_webhook


def send(channel: Channel, message: Message, reached: set[str], now_ms: int) -> str | None:
    """The cause of a failure, or None. `reached` remembers between attempts which recipients have it."""
    try:
        if channel.webhook is not None:
            post_webhook(channel.webhook, message, now_ms)
        elif channel.url is not None:
            send_by_apprise(channel.url.get_secret_value(), message, reached)
    except DeliveryError as error:
        return str(error)
    except Exception as error:  # noqa: BLE001 - a plugin may raise anything, and its text may hold the URL.
        return f"the sender failed with {type(error).__name__}"
    return None
