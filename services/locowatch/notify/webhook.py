"""Posts a message as signed JSON."""

import base64
import hmac
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import unquote, urlsplit

from locowatch.model.notify_config import Webhook
from locowatch.model.times import SECOND_MS
from locowatch.notify.failure import DeliveryError, explain
from locowatch.notify.message import Message

TIMEOUT_S = 10.0


def post_webhook(webhook: Webhook, message: Message, now_ms: int) -> None:
    """With http.client, which follows no redirect and logs no URL."""
    url = urlsplit(webhook.url.get_secret_value())
    body = message.model_dump_json().encode()
    timestamp = str(now_ms // SECOND_MS)
    signature = hmac.digest(
        webhook.secret.get_secret_value().encode(), f"{timestamp}.".encode() + body, "sha256"
    )
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Locowatch",
        "Locowatch-Id": message.id,
        "Locowatch-Timestamp": timestamp,
        "Locowatch-Signature": f"v1={signature.hex()}",
    }
    if url.username is not None:
        credentials = f"{unquote(url.username)}:{unquote(url.password or '')}"
        headers["Authorization"] = f"Basic {base64.b64encode(credentials.encode()).decode()}"
    connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
    try:
        with closing(connect(url.netloc.rpartition("@")[2], timeout=TIMEOUT_S)) as connection:
            connection.request(
                "POST", (url.path or "/") + (f"?{url.query}" if url.query else ""), body, headers
            )
            with connection.getresponse() as response:
                status = response.status
    except (OSError, HTTPException, UnicodeError) as error:
        raise explain(f"{type(error).__name__}: {error}") from None
    if 300 <= status < 400:
        raise DeliveryError(
            f"the server redirects (HTTP status {status}); put the final address in the config"
        )
    if not 200 <= status < 300:
        raise DeliveryError(f"the server answered with HTTP status {status}")
