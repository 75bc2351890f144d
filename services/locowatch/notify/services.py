"""Sends a message's title and text through Apprise: mail, SMS, Telegram, Teams and the rest."""

import base64
import hashlib
import logging
import mimetypes
import re
from typing import Any

from locowatch.model.apprise_url import apprise_service
from locowatch.model.text import one_line
from locowatch.notify.failure import DeliveryError, explain
from locowatch.notify.message import Message

_TYPES = {"advisory": "info", "warning": "warning", "critical": "failure"}


def send_by_apprise(url: str, message: Message, reached: set[str]) -> None:
    """Skips the recipients in `reached`, and adds those who get the message now."""
    import apprise
    from apprise.attachment.memory import AttachMemory

    service = apprise_service(url)
    if service is None:
        raise DeliveryError("Apprise cannot use the URL")
    _remember_recipients(service, reached)
    attachments = None
    if message.attachment and service.attachment_support:
        name = re.sub(r'["/\\]', "_", _header_text(message.attachment.name))
        content = base64.b64decode(message.attachment.content_base64)
        attachments = AttachMemory(content, name, _media_type(name))  # type: ignore[no-untyped-call]
    sender = apprise.Apprise()
    sender.add(service)
    with sender.notify(
        title=_header_text(message.title),
        body=f"{message.text}\n\nMessage {message.id}",
        body_format=apprise.NotifyFormat.TEXT,
        notify_type=_TYPES[message.severity],
        attach=attachments,
        log_level=logging.DEBUG,
    ) as result:
        if not result:
            # The details of a send also quote its text, which must not be taken for a cause.
            details = [entry.message for entry in result.logs() if message.id not in entry.message]
            raise explain("\n".join([*details, result.status.name.title()]))


def _header_text(text: str) -> str:
    """One line, with nothing that a mail reader would decode."""
    return one_line(text).replace("=?", "= ?")


def _media_type(name: str) -> str:
    # Python knows this one only where the system has a table of types.
    if name.endswith(".xlsx"):
        return "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
    return mimetypes.guess_type(name)[0] or "application/octet-stream"


def _remember_recipients(service: Any, reached: set[str]) -> None:
    """Or else one mistyped address would bring the others the message again with every attempt.

    Apprise keeps such a record itself, but only within one call.
    """
    targets = getattr(service, "targets", None)
    if not isinstance(targets, list) or service.overflow_mode == "split":
        return
    # Mail's targets are pairs of name and address. Other keys are the steps of a send, which must be redone.
    recipients = [target[-1] if isinstance(target, tuple) else target for target in targets]
    before = frozenset(reached)

    def digest(key: object) -> str:
        return hashlib.sha256(str(key).encode()).hexdigest()[:12]

    def is_delivered(key: object, per_message: bool = False) -> bool:
        return digest(key) in before

    def mark_delivered(key: object, per_message: bool = False) -> None:
        if key in recipients:
            reached.add(digest(key))

    service.is_delivered, service.mark_delivered = is_delivered, mark_delivered
