"""Where the rest of the server leaves what people should be told."""

from sqlalchemy import Connection, select

from locowatch.model.notice import Notice
from locowatch.store.ledger import insert_new
from locowatch.store.tables.notifications import notices

MAX_TITLE_CHARS = 300
MAX_TEXT_CHARS = 20_000
MAX_ATTACHMENT_BYTES = 10_000_000

WITHOUT_ATTACHMENT = tuple(column for column in notices.c if column.name != "attachment")
# What a notice becomes when nobody is left to tell.
SPENT = {"stage": "spent", "title": "", "text": "", "attachment_name": None, "attachment": None}


def is_posted(tx: Connection, notice_id: str) -> bool:
    return tx.scalar(select(notices.c.id).where(notices.c.id == notice_id)) is not None


def post_notice(tx: Connection, notice: Notice, now_ms: int) -> None:
    """Commits with the caller's transaction. An id that is known already changes nothing.

    An oversize notice is cut down, not refused, as a refusal would undo the work that it tells of.
    """
    text, attachment = notice.text[:MAX_TEXT_CHARS], notice.attachment
    if attachment and len(attachment.content) > MAX_ATTACHMENT_BYTES:
        text, attachment = f"{text}\n{attachment.name} is too large to attach; follow the link.", None
    row = {
        "id": notice.id,
        "kind": notice.kind,
        "severity": notice.severity,
        "title": notice.title[:MAX_TITLE_CHARS],
        "text": text,
        "path": notice.path,
        "time_ms": notice.time_ms,
        "unit": notice.unit,
        "depot": notice.depot,
        "alarm_id": notice.alarm_id,
        "attachment_name": attachment.name if attachment else None,
        "attachment": attachment.content if attachment else None,
        "posted_ms": now_ms,
        "stage": "posted",
    }
    insert_new(tx, notices, [row])
