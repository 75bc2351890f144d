"""The last stage: a thread for each channel that has something due, so that none holds up another."""

import base64
import logging
import threading
import time
from collections.abc import Callable

from sqlalchemy import Connection, RowMapping, select

from locowatch.model.notify_config import Channel
from locowatch.model.times import Clock
from locowatch.notify.channels import send
from locowatch.notify.message import AttachedFile, Message
from locowatch.site import Site
from locowatch.store.deliveries import CLAIM_MS, claim_next, record_failure, record_sent, renew_claims
from locowatch.store.ledger import Ledger, LedgerUnavailableError
from locowatch.store.partitions import NO_UNIT
from locowatch.store.tables.notifications import notices

log = logging.getLogger(__name__)

# On an orderly stop. It ends within the claim, which nothing renews by then.
FINAL_SEND_S = 5

_Claim = tuple[Channel, RowMapping]


class Dispatcher:
    def __init__(self, ledger: Ledger, site: Callable[[], Site], clock: Clock) -> None:
        self._ledger = ledger
        self._site = site
        self._clock = clock
        self._threads: dict[str, threading.Thread] = {}
        self._sending: set[str] = set()
        self._renewed_ms = 0
        self._stopping = False

    def serve(self, channel_ids: set[str]) -> None:
        self._renew_claims()
        for channel in self._site().config.notifications.channels:
            running = self._threads.get(channel.id)
            if channel.id in channel_ids and not (running and running.is_alive()):
                name = f"notify-{channel.id}"
                thread = threading.Thread(target=self._drain, args=(channel.id,), name=name, daemon=True)
                self._threads[channel.id] = thread
                thread.start()

    def stop(self) -> None:
        """Lets the messages under way finish, as the next start would send them again."""
        self._stopping = True
        deadline = time.monotonic() + FINAL_SEND_S
        for thread in list(self._threads.values()):
            thread.join(deadline - time.monotonic())

    @property
    def busy(self) -> bool:
        return any(thread.is_alive() for thread in self._threads.values())

    def _renew_claims(self) -> None:
        now_ms = self._clock()
        if not self._sending:
            self._renewed_ms = now_ms
        elif abs(now_ms - self._renewed_ms) > CLAIM_MS // 3:
            with self._ledger.write(NO_UNIT) as tx:
                renew_claims(tx, self._sending.copy(), now_ms)
            self._renewed_ms = now_ms

    def _drain(self, channel_id: str) -> None:
        try:
            with self._ledger.write(NO_UNIT) as tx:
                claim = self._claim(tx, channel_id)
            while claim:
                claim = self._send(*claim)
        except LedgerUnavailableError as error:
            log.error("Channel %s: %s", channel_id, error)

    def _claim(self, tx: Connection, channel_id: str) -> _Claim | None:
        channels = self._site().config.notifications.channels
        channel = next((each for each in channels if each.id == channel_id), None)
        if channel is None or self._stopping:
            return None
        delivery = claim_next(tx, channel_id, self._clock())
        return None if delivery is None else (channel, delivery)

    def _send(self, channel: Channel, delivery: RowMapping) -> _Claim | None:
        """Gives the next claim, made along with the result, as a busy ledger keeps each writer waiting."""
        self._sending.add(delivery["id"])
        try:
            reached = set(delivery["reached"])
            error = send(channel, self._message_of(delivery), reached, self._clock())
        finally:
            self._sending.remove(delivery["id"])
        with self._ledger.write(NO_UNIT) as tx:
            if error is None:
                record_sent(tx, delivery, self._clock())
            else:
                record_failure(tx, delivery, error, reached, self._clock())
            return self._claim(tx, channel.id)

    def _message_of(self, delivery: RowMapping) -> Message:
        message = Message.model_validate_json(delivery["message"])
        if delivery["attachment_of"] is None:
            return message
        query = select(notices.c.attachment_name, notices.c.attachment)
        with self._ledger.read() as tx:
            name, content = tx.execute(query.where(notices.c.id == delivery["attachment_of"])).one()
        attached = AttachedFile(name=name, content_base64=base64.b64encode(content).decode())
        return message.model_copy(update={"attachment": attached})
