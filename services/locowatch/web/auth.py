"""Who is asking, and whether their role lets them.

The API takes a bearer token. The console holds a signed cookie, which its scripts also show to the API.
"""

import hashlib
import hmac
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated

from fastapi import Depends, HTTPException, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from locowatch.model.times import DAY_MS, SECOND_MS
from locowatch.web.backend import Backend
from locowatch.web.dependencies import System
from locowatch.web.i18n import _

SIGN_IN_PATH = "/sign-in"
SESSION_MS = 30 * DAY_MS

_bearer = HTTPBearer(auto_error=False, scheme_name="token")


class Role(IntEnum):
    """Each role may do all that the lower ones may."""

    VIEWER = 1
    TECHNICIAN = 2
    ADMINISTRATOR = 3


@dataclass(frozen=True)
class Principal:
    name: str
    role: Role


_ADMINISTRATOR = Principal("administrator", Role.ADMINISTRATOR)


def sign_in_path(admin_token: str) -> str:
    """A link that signs a browser in. Its key is derived from the token and does not reveal it."""
    return f"{SIGN_IN_PATH}?key={_sign(admin_token, 'link')}"


def is_link_key(backend: Backend, key: str) -> bool:
    return _matches(backend, key, _sign(backend.admin_token, "link"))


def is_token(backend: Backend, token: str) -> bool:
    return _matches(backend, token, backend.admin_token)


def start_session(backend: Backend, request: Request, response: Response) -> None:
    response.set_cookie(
        _cookie_name(request),
        _session(backend, str(backend.clock() + SESSION_MS)),
        max_age=SESSION_MS // SECOND_MS,
        httponly=True,
        # Strict would show the sign-in form to whoever follows a link from a mail.
        samesite="lax",
        secure=request.url.scheme == "https",
    )


def end_session(request: Request, response: Response) -> None:
    response.delete_cookie(_cookie_name(request), httponly=True)


async def refuse_other_sites(request: Request) -> None:
    """A browser sends the cookie with whatever another page asks of it, so changes must come from ours."""
    if request.method in ("GET", "HEAD"):
        return
    if site := request.headers.get("sec-fetch-site"):
        ours = site in ("same-origin", "none")
    else:
        origin = request.headers.get("origin")
        ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not ours:
        raise HTTPException(403, _("This request came from another site."))


async def identify(
    request: Request,
    backend: System,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> Principal:
    if bearer is not None:
        if is_token(backend, bearer.credentials):
            return _ADMINISTRATOR
    elif _has_session(backend, request):
        await refuse_other_sites(request)
        return _ADMINISTRATOR
    raise HTTPException(401, "send 'Authorization: Bearer TOKEN'", {"WWW-Authenticate": "Bearer"})


@dataclass(frozen=True)
class Require:
    """The dependency by which a route states the role that it needs."""

    role: Role

    async def __call__(
        self, request: Request, principal: Annotated[Principal, Depends(identify)]
    ) -> Principal:
        request.state.principal = principal
        if principal.role < self.role:
            raise HTTPException(403, _("Your role does not allow this."))
        return principal


VIEWER = Depends(Require(Role.VIEWER))
TECHNICIAN = Depends(Require(Role.TECHNICIAN))
ADMINISTRATOR = Depends(Require(Role.ADMINISTRATOR))


def _has_session(backend: Backend, request: Request) -> bool:
    cookie = request.cookies.get(_cookie_name(request), "")
    expiry = cookie.removeprefix("1.").partition(".")[0]
    return _matches(backend, cookie, _session(backend, expiry)) and backend.clock() < int(expiry)


def _session(backend: Backend, expiry_ms: str) -> str:
    return f"1.{expiry_ms}.{_sign(backend.admin_token, f'session {expiry_ms}')}"


def _cookie_name(request: Request) -> str:
    """Browsers share cookies between ports, so a demo would sign its user out of the real server."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"locowatch_{port}" if port.isascii() and port.isdigit() else "locowatch"


def _sign(token: str, purpose: str) -> str:
    return hmac.new(_bytes(token), _bytes(purpose), hashlib.sha256).hexdigest()[:40]


def _matches(backend: Backend, given: str, expected: str) -> bool:
    return bool(backend.admin_token) and hmac.compare_digest(_bytes(given), _bytes(expected))


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")
