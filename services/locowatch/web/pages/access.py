"""Users and API tokens, for administrators."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import RedirectResponse

from locowatch.access import tokens, users
from locowatch.access.passwords import MIN_LENGTH
from locowatch.access.roles import MAX_NAME_LENGTH, ROLES
from locowatch.model.errors import InputError
from locowatch.web.auth import ADMINISTRATOR, SIGN_IN_PATH, Principal, Role
from locowatch.web.dependencies import System
from locowatch.web.i18n import _
from locowatch.web.rendering import Section, render

log = logging.getLogger(__name__)

router = APIRouter(dependencies=[ADMINISTRATOR])
SECTION = Section("access", _("Access"), "/access", Role.ADMINISTRATOR)

_DONE = {
    "add-user": _("The user is added."),
    "set-role": _("The role is changed."),
    "set-password": _("The password is set, and the user is signed out everywhere."),
    "remove-user": _("The user is removed, and signed out everywhere."),
    "revoke-token": _("The token is revoked."),
}

Text = Annotated[str, Form()]
RoleWord = Annotated[Literal["viewer", "technician", "administrator"], Form()]


@dataclass(frozen=True)
class _Page:
    request: Request
    backend: System
    principal: Annotated[Principal, ADMINISTRATOR]

    def show(self, **context: object) -> Response:
        with self.backend.ledger.read() as tx:
            listed = {"users": users.list_users(tx), "tokens": tokens.list_tokens(tx)}
        blank: dict[str, object] = {"problem": None, "done": None, "secret": None, "typed": {}}
        limits = {"shortest": MIN_LENGTH, "longest_name": MAX_NAME_LENGTH}
        return render(self.request, "access.html", **{**blank, **listed, **limits, **context})

    def refuse(self, error: InputError, **typed: str) -> Response:
        response = self.show(problem=str(error), typed=typed)
        response.status_code = 422
        return response

    def change(self, deed: str, name: str, do: Callable[[], object], **typed: str) -> Response:
        try:
            do()
        except InputError as error:
            return self.refuse(error, name=name, **typed)
        log.info("Access: %s %r, by %r", deed, name, self.principal.name)
        return RedirectResponse(f"/access?done={deed}", 303)


Page = Annotated[_Page, Depends(_Page)]


# A form's answer leaves the form's address in the browser, from where it may be opened again.
@router.get("/access/{form:path}")
@router.get("/access")
def access_page(page: Page, done: str = "") -> Response:
    return page.show(done=_DONE.get(done))


@router.post("/access/users")
def add_user(page: Page, backend: System, name: Text, role: RoleWord, password: Text) -> Response:
    def add() -> None:
        users.add_user(backend.ledger, name, ROLES[role], password, backend.clock())

    return page.change("add-user", name, add, form="user", role=role)


@router.post("/access/users/role")
def set_role(page: Page, backend: System, name: Text, role: RoleWord) -> Response:
    return page.change("set-role", name, lambda: users.set_role(backend.ledger, name, ROLES[role]))


@router.post("/access/users/password")
def set_password(page: Page, backend: System, name: Text, password: Text) -> Response:
    return page.change("set-password", name, lambda: users.set_password(backend.ledger, name, password))


@router.post("/access/users/remove")
def remove_user(page: Page, backend: System, name: Text) -> Response:
    return page.change("remove-user", name, lambda: users.remove_user(backend.ledger, name))


@router.post("/access/tokens")
def add_token(page: Page, backend: System, name: Text, role: RoleWord) -> Response:
    try:
        secret = tokens.add_token(backend.ledger, name, ROLES[role], page.principal.name, backend.clock())
    except InputError as error:
        return page.refuse(error, form="token", name=name, role=role)
    log.info("Access: add-token %r, by %r", name, page.principal.name)
    server = backend.site().config.web.public_url or str(page.request.base_url)
    link = f"{server.rstrip('/')}{SIGN_IN_PATH}?{urlencode({'key': secret})}"
    return page.show(secret=secret, wall_link=link if role == "viewer" else None)


@router.post("/access/tokens/revoke")
def revoke_token(page: Page, backend: System, name: Text) -> Response:
    return page.change("revoke-token", name, lambda: tokens.revoke_token(backend.ledger, name))
