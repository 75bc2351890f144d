"""Turns a password, a token or a link into a session, within the limits on attempts."""

import logging
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from locowatch.access.attempts import Attempts, Budgets, own_budget, stranger_budgets
from locowatch.access.passwords import is_password
from locowatch.access.roles import MAX_NAME_LENGTH, OWNER, Role, name_key
from locowatch.access.sessions import SESSION_MS, sign
from locowatch.access.users import find_user, known_user, set_password
from locowatch.model.errors import InputError, LocowatchError
from locowatch.model.times import DAY_MS
from locowatch.web.auth import holder_of, is_link_key, same_secret, sessions_of
from locowatch.web.backend import Backend
from locowatch.web.cookies import KNOWN_BROWSER, SESSION, read_cookie, set_cookie
from locowatch.web.dependencies import System
from locowatch.web.i18n import _

log = logging.getLogger(__name__)

KNOWN_MS = 365 * DAY_MS
# Colleagues share a depot's computers.
MAX_KNOWN_USERS = 20


@dataclass(frozen=True)
class Door:
    """Each `with_…` says whether the browser is now signed in."""

    request: Request
    backend: Backend
    attempts: Attempts

    def with_password(self, name: str, password: str) -> bool:
        name = name[: 4 * MAX_NAME_LENGTH]
        with self.backend.ledger.read() as tx:
            user = find_user(tx, name)
        stored = user["password_hash"] if user else ""
        mark = self._mark_of(stored) if stored else None
        budgets = own_budget("browser", mark) if mark else stranger_budgets(self._address, name_key(name))
        return self._attempt(budgets, lambda: is_password(password, stored)) and self._enter(name, stored)

    def with_token(self, token: str) -> bool:
        if not self._attempt(
            own_budget("token", self._address), lambda: bool(holder_of(self.backend, token))
        ):
            return False
        sessions = sessions_of(self.backend)
        is_owner = holder_of(self.backend, token) is OWNER
        return self._keep(sessions.start_as_owner() if is_owner else sessions.start_as_token(token))

    def with_link(self, key: str) -> bool:
        if is_link_key(self.backend, key):
            return self._keep(sessions_of(self.backend).start_as_owner())
        # A link ends up in bookmarks and proxies' logs, so it may hold no token that can change anything.
        if (holder := holder_of(self.backend, key)) and holder.role is Role.VIEWER:
            return self._keep(sessions_of(self.backend).start_as_token(key))
        return False

    def change_password(self, name: str, current: str, new: str) -> None:
        """Every other browser of this user is signed out."""
        with self.backend.ledger.read() as tx:
            stored = known_user(tx, name)["password_hash"]
        if not self._attempt(own_budget("change", name_key(name)), lambda: is_password(current, stored)):
            raise InputError(_("That is not your current password."))
        self._enter(name, set_password(self.backend.ledger, name, new))

    def leave(self) -> None:
        if secret := read_cookie(self.request, SESSION):
            sessions_of(self.backend).end(secret)
        set_cookie(self.request, SESSION, "", 0)

    @property
    def _address(self) -> str:
        return self.request.client.host if self.request.client else ""

    def _attempt(self, budgets: Budgets, check: Callable[[], bool]) -> bool:
        self.attempts.charge(budgets, self.backend.clock())
        try:
            right = check()
        except LocowatchError:
            self.attempts.refund(budgets)
            raise
        if right:
            self.attempts.refund(budgets)
        else:
            # Without the name, where people type their password by mistake.
            log.warning("A wrong password or token came from %s", self._address)
        return right

    def _enter(self, name: str, password_hash: str) -> bool:
        if (secret := sessions_of(self.backend).start_as_user(name, password_hash)) is None:
            return False
        nonce = secrets.token_hex(8)
        mark = self._mark_of(password_hash) or f"{nonce}-{sign(password_hash, nonce)}"
        marks = [mark, *(each for each in self._marks() if each != mark)]
        set_cookie(self.request, KNOWN_BROWSER, ".".join(marks[:MAX_KNOWN_USERS]), KNOWN_MS)
        return self._keep(secret)

    def _keep(self, secret: str) -> bool:
        self.leave()
        set_cookie(self.request, SESSION, secret, SESSION_MS)
        return True

    def _marks(self) -> list[str]:
        marks = read_cookie(self.request, KNOWN_BROWSER).split(".")[:MAX_KNOWN_USERS]
        return [each for each in marks if each.isascii() and each.replace("-", "").isalnum()]

    def _mark_of(self, password_hash: str) -> str | None:
        """Proof that this browser has known the user's present password."""
        for mark in self._marks():
            nonce, _dash, signature = mark.partition("-")
            if same_secret(signature, sign(password_hash, nonce)):
                return mark
        return None


async def _door(request: Request, backend: System) -> Door:
    return Door(request, backend, request.app.state.attempts)


Entrance = Annotated[Door, Depends(_door)]
