"""Signing in, by form or by link, and signing out."""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from locowatch.web import auth
from locowatch.web.backend import Backend
from locowatch.web.dependencies import System
from locowatch.web.i18n import _
from locowatch.web.rendering import render

router = APIRouter(dependencies=[Depends(auth.refuse_other_sites)])


@router.get(auth.SIGN_IN_PATH)
def sign_in_page(
    request: Request,
    backend: System,
    key: str | None = None,
    expired: bool = False,
    target: Annotated[str, Query(alias="next")] = "/",
) -> Response:
    if key is None:
        problem = _("That link is no longer valid. Use the one that the server printed last, or the token.")
        return render(request, "sign_in.html", target=target, problem=problem if expired else None)
    if auth.is_link_key(backend, key):
        return _enter(backend, request, target)
    return RedirectResponse(f"{auth.SIGN_IN_PATH}?expired=1", 303)


@router.post(auth.SIGN_IN_PATH)
def sign_in(
    request: Request,
    backend: System,
    token: Annotated[str, Form()] = "",
    target: Annotated[str, Form(alias="next")] = "/",
) -> Response:
    if auth.is_token(backend, token.strip()):
        return _enter(backend, request, target)
    response = render(request, "sign_in.html", target=target, problem=_("That is not this server's token."))
    response.status_code = 401
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = RedirectResponse(auth.SIGN_IN_PATH, 303)
    auth.end_session(request, response)
    return response


def _enter(backend: Backend, request: Request, target: str) -> Response:
    # To a browser, "//host" and "/\host" are other servers.
    is_local = re.fullmatch(r"/(?![/\\])[!-~]*", target)
    response = RedirectResponse(target if is_local else "/", 303)
    auth.start_session(backend, request, response)
    return response
