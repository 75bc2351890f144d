"""Signed-in browsers. The browser holds a random secret, and the ledger what it stands for."""

import hashlib
import hmac
import secrets
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from locowatch.access.roles import OWNER, ROLES, Principal, Role, name_key
from locowatch.access.tokens import digest_of, use_token
from locowatch.access.users import find_user
from locowatch.model.times import DAY_MS
from locowatch.store.ledger import Ledger, LedgerUnavailableError
from locowatch.store.tables.access import sessions, users

SESSION_MS = 30 * DAY_MS
MAX_PER_HOLDER = 100


class Session(NamedTuple):
    principal: Principal
    renewed: bool
    """Its cookie should be set again."""


def sign(key: str, text: str) -> str:
    secret, message = (each.encode(errors="backslashreplace") for each in (key, text))
    return hmac.new(secret, message, hashlib.sha256).hexdigest()[:40]


@dataclass(frozen=True)
class Sessions:
    ledger: Ledger
    admin_token: str
    now_ms: int

    def start_as_user(self, name: str, password_hash: str) -> str | None:
        """None if the password that was checked has been changed meanwhile."""
        same = (users.c.key == name_key(name)) & (users.c.password_hash == password_hash)
        with self.ledger.write() as tx:
            if not tx.execute(update(users).where(same).values(signed_in_ms=self.now_ms)).rowcount:
                return None
            return self._start(tx, "user", name_key(name))

    def start_as_token(self, token: str) -> str:
        with self.ledger.write() as tx:
            return self._start(tx, "token", digest_of(token))

    def start_as_owner(self) -> str:
        with self.ledger.write() as tx:
            return self._start(tx, "owner", "")

    def resume(self, secret: str) -> Session | None:
        live = select(sessions).where(self._is(secret), sessions.c.expires_ms > self.now_ms)
        with self.ledger.read() as tx:
            if (row := tx.execute(live).first()) is None:
                return None
            user = find_user(tx, row.holder) if row.kind == "user" else None
        if row.kind == "owner":
            return Session(OWNER, renewed=False)
        if user:
            principal = Principal(user["name"], ROLES[user["role"]], has_password=True)
        elif row.kind == "token" and (found := use_token(self.ledger, row.holder, self.now_ms)):
            principal = found
        else:
            return None
        # A wall screen has nobody to sign it in again, so a viewer's session lasts while it is used.
        expires_ms = self.now_ms + SESSION_MS
        if principal.role is Role.VIEWER and expires_ms - row.expires_ms >= DAY_MS:
            with suppress(LedgerUnavailableError):
                with self.ledger.write() as tx:
                    tx.execute(update(sessions).where(self._is(secret)).values(expires_ms=expires_ms))
                return Session(principal, renewed=True)
        return Session(principal, renewed=False)

    def end(self, secret: str) -> None:
        with self.ledger.read() as tx:
            if tx.scalar(select(sessions.c.digest).where(self._is(secret))) is None:
                return
        with self.ledger.write() as tx:
            tx.execute(delete(sessions).where(self._is(secret)))

    def _start(self, tx: Connection, kind: str, holder: str) -> str:
        secret = secrets.token_urlsafe(32)
        held = select(sessions.c.digest).where(sessions.c.kind == kind, sessions.c.holder == holder)
        surplus = tx.scalars(held.order_by(sessions.c.expires_ms.desc()).offset(MAX_PER_HOLDER - 1)).all()
        ended = (sessions.c.expires_ms <= self.now_ms) | sessions.c.digest.in_(surplus)
        tx.execute(delete(sessions).where(ended))
        # Keyed by the server's token, so that changing that token ends the sessions that it began.
        digest = sign(self.admin_token, f"session {secret}") if kind == "owner" else digest_of(secret)
        expires_ms = self.now_ms + SESSION_MS
        tx.execute(insert(sessions).values(digest=digest, kind=kind, holder=holder, expires_ms=expires_ms))
        return secret

    def _is(self, secret: str) -> ColumnElement[bool]:
        return sessions.c.digest.in_((digest_of(secret), sign(self.admin_token, f"session {secret}")))
