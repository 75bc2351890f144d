"""Signing in, by form or by link, and signing out."""

import math
import re
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from locowatch.access.attempts import TooManyAttemptsError
from locowatch.web.auth import SIGN_IN_PATH, refuse_other_sites
from locowatch.web.i18n import _
from locowatch.web.rendering import render
from locowatch.web.signing_in import Entrance

router = APIRouter(dependencies=[Depends(refuse_other_sites)])


@router.get(SIGN_IN_PATH)
def sign_in_page(
    request: Request,
    door: Entrance,
    key: str | None = None,
    expired: bool = False,
    target: Annotated[str, Query(alias="next")] = "/",
) -> Response:
    if key is None:
        problem = _(
            "That link is no longer valid. Use the one that the server printed last, or sign in here."
        )
        return render(request, "sign_in.html", target=target, name="", problem=problem if expired else None)
    return _go_to(target if door.with_link(key) else f"{SIGN_IN_PATH}?expired=1")


@router.post(SIGN_IN_PATH)
def sign_in(
    request: Request,
    door: Entrance,
    name: Annotated[str, Form()] = "",
    password: Annotated[str, Form()] = "",
    token: Annotated[str, Form()] = "",
    target: Annotated[str, Form(alias="next")] = "/",
) -> Response:
    status, headers = 401, {}
    try:
        if token := token.strip():
            entered, problem = door.with_token(token), _("That is not a token of this server.")
        elif name and password:
            entered, problem = door.with_password(name, password), _("The name or the password is wrong.")
        else:
            entered, problem = False, _("Enter your name and password, or a token.")
    except TooManyAttemptsError as error:
        status, headers = 429, {"Retry-After": str(error.wait_s)}
        entered, problem = False, _("Too many attempts. Try again in %d min.") % math.ceil(error.wait_s / 60)
    if entered:
        return _go_to(target)
    response = render(request, "sign_in.html", target=target, name=name, problem=problem)
    response.status_code = status
    response.headers.update(headers)
    return response


@router.post("/sign-out")
def sign_out(door: Entrance) -> Response:
    door.leave()
    return _go_to(SIGN_IN_PATH)


def _go_to(target: str) -> Response:
    # To a browser, "//host" and "/\host" are other servers.
    is_local = re.fullmatch(r"/(?![/\\])[!-~]*", target)
    return RedirectResponse(target if is_local else "/", 303)
