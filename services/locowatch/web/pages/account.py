"""One's own account."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from locowatch.access.passwords import MIN_LENGTH
from locowatch.model.errors import InputError
from locowatch.web.auth import VIEWER, Principal
from locowatch.web.i18n import _
from locowatch.web.rendering import render
from locowatch.web.signing_in import Entrance

router = APIRouter()


@router.get("/account", dependencies=[VIEWER])
def account_page(request: Request, changed: bool = False) -> Response:
    return render(request, "account.html", shortest=MIN_LENGTH, changed=changed, problem=None)


@router.post("/account")
def change_own_password(
    request: Request,
    door: Entrance,
    principal: Annotated[Principal, VIEWER],
    current: Annotated[str, Form()] = "",
    password: Annotated[str, Form()] = "",
    again: Annotated[str, Form()] = "",
) -> Response:
    try:
        if not principal.has_password:
            raise InputError(_("A token has no password."))
        if password != again:
            raise InputError(_("The two new passwords differ."))
        door.change_password(principal.name, current, password)
    except InputError as error:
        response = render(request, "account.html", shortest=MIN_LENGTH, changed=False, problem=str(error))
        response.status_code = 422
        return response
    return RedirectResponse("/account?changed=1", 303)
