"""Every failure as a sentence: JSON for the API, a page for the console."""

from collections.abc import Mapping
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.exceptions import HTTPException

from locowatch.access.attempts import TooManyAttemptsError
from locowatch.model.errors import InputError
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.ledger import LedgerUnavailableError
from locowatch.web.auth import SIGN_IN_PATH
from locowatch.web.i18n import _
from locowatch.web.rendering import render

_RETRY = {"Retry-After": "5"}


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        return _answer(request, error.status_code, error.detail, error.headers)

    @app.exception_handler(RequestValidationError)
    def invalid(request: Request, error: RequestValidationError) -> Response:
        causes = (f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
        return _answer(request, 422, "; ".join(causes))

    @app.exception_handler(InputError)
    def unusable(request: Request, error: InputError) -> Response:
        return _answer(request, 422, str(error))

    @app.exception_handler(TooManyAttemptsError)
    def too_many(request: Request, error: TooManyAttemptsError) -> Response:
        return _answer(request, 429, str(error), {"Retry-After": str(error.wait_s)})

    @app.exception_handler(HistoryUnavailableError)
    def no_history(request: Request, error: HistoryUnavailableError) -> Response:
        return _answer(request, 503, _("History cannot be read now: %s") % error, _RETRY)

    @app.exception_handler(LedgerUnavailableError)
    def no_ledger(request: Request, error: LedgerUnavailableError) -> Response:
        return _answer(request, 503, str(error), _RETRY)


def _answer(request: Request, status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    path, query = request.scope["path"], request.scope["query_string"].decode(errors="replace")
    # JSON can carry half a surrogate pair, and a cause may quote it.
    detail = detail.encode(errors="replace").decode()
    if path.startswith("/api/"):
        return JSONResponse({"detail": detail}, status, headers)
    if status == 401:
        wanted = f"{path}?{query}" if query else path
        # A form's address is no page to come back to.
        if request.method != "GET" or wanted == "/":
            return RedirectResponse(SIGN_IN_PATH, 303)
        return RedirectResponse(f"{SIGN_IN_PATH}?{urlencode({'next': wanted})}", 303)
    response = render(request, "error.html", status=status, detail=detail)
    response.status_code = status
    response.headers.update(headers or {})
    return response
