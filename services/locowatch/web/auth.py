"""Who is asking, and whether their role lets them.

The API takes a bearer token. The console holds a session's cookie, which its scripts also show to the API.
"""

import hmac
import re
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from locowatch.access.roles import OWNER, Principal, Role
from locowatch.access.sessions import SESSION_MS, Sessions, sign
from locowatch.access.tokens import PREFIX, digest_of, use_token
from locowatch.web.backend import Backend
from locowatch.web.cookies import SESSION, read_cookie, set_cookie
from locowatch.web.dependencies import System
from locowatch.web.i18n import _

__all__ = ["ADMINISTRATOR", "TECHNICIAN", "VIEWER", "Principal", "Role", "sign_in_path"]

SIGN_IN_PATH = "/sign-in"

_bearer = HTTPBearer(auto_error=False, scheme_name="token")


def sign_in_path(admin_token: str) -> str:
    """A link that signs a browser in. Its key is derived from the token and does not reveal it."""
    return f"{SIGN_IN_PATH}?key={sign(admin_token, 'link')}"


def is_link_key(backend: Backend, key: str) -> bool:
    return bool(backend.admin_token) and same_secret(key, sign(backend.admin_token, "link"))


def same_secret(given: str, expected: str) -> bool:
    return hmac.compare_digest(digest_of(given), digest_of(expected))


def holder_of(backend: Backend, token: str) -> Principal | None:
    if backend.admin_token and same_secret(token, backend.admin_token):
        return OWNER
    return use_token(backend.ledger, digest_of(token), backend.clock()) if token.startswith(PREFIX) else None


def sessions_of(backend: Backend) -> Sessions:
    return Sessions(backend.ledger, backend.admin_token, backend.clock())


async def refuse_other_sites(request: Request, backend: System) -> None:
    """A browser sends the cookie with whatever another page asks of it, so changes must come from ours."""
    if request.method in ("GET", "HEAD"):
        return
    headers = request.headers
    # Browsers send the first only over HTTPS and to loopback. No page can set any of the three.
    if site := headers.get("sec-fetch-site"):
        ours = site in ("same-origin", "none")
    elif source := headers.get("origin") or headers.get("referer"):
        host, public = headers.get("host"), backend.site().config.web.url.lower()
        origin = re.match(r"https?://[^/]+", source)
        ours = origin is not None and origin[0] in (
            f"{request.scope['scheme']}://{host}",
            f"https://{host}",
            public,
        )
    else:
        # With no session there is nothing to misuse, and a script may sign in.
        ours = not read_cookie(request, SESSION)
    if not ours:
        raise HTTPException(403, _("This request did not come from the console's own pages."))


async def identify(
    request: Request,
    backend: System,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> Principal:
    if bearer is not None:
        if principal := await run_in_threadpool(holder_of, backend, bearer.credentials):
            return principal
    elif (secret := read_cookie(request, SESSION)) and (
        session := await run_in_threadpool(sessions_of(backend).resume, secret)
    ):
        if session.renewed:
            set_cookie(request, SESSION, secret, SESSION_MS)
        await refuse_other_sites(request, backend)
        return session.principal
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
