"""The console's cookies. They are noted on the request, and `SecurityHeaders` puts them on any answer."""

from fastapi import Request, Response

from locowatch.model.times import SECOND_MS
from locowatch.web.backend import Backend

SESSION = "locowatch"
# Marks a browser in which a user has signed in before.
KNOWN_BROWSER = "locowatch-known"


def read_cookie(request: Request, kind: str) -> str:
    return request.cookies.get(_name(request, kind), "")


def set_cookie(request: Request, kind: str, value: str, lasts_ms: int) -> None:
    carrier = Response()
    carrier.set_cookie(
        _name(request, kind),
        value,
        max_age=lasts_ms // SECOND_MS,
        httponly=True,
        # Strict would show the sign-in form to whoever follows a link from a mail.
        samesite="lax",
        secure=_is_https(request),
    )
    request.state.cookies = getattr(request.state, "cookies", {}) | {kind: carrier.headers["set-cookie"]}


def _is_https(request: Request) -> bool:
    """Behind a proxy that does not say so, the public address tells."""
    backend: Backend = request.app.state.backend
    public = backend.site().config.web.url.lower()
    return request.scope["scheme"] == "https" or public == f"https://{request.headers.get('host')}"


def _name(request: Request, kind: str) -> str:
    # With this prefix, no neighbouring host and no plain HTTP page can plant the cookie.
    name = f"__Host-{kind}" if _is_https(request) else kind
    # Browsers share cookies between ports, so a demo would sign its user out of the real server.
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"{name}_{port}" if port.isascii() and port.isdigit() else name
