"""Why a message did not arrive, in words that hold no part of a URL."""

import re

from locowatch.model.errors import LocowatchError

_CAUSES = {
    r"Connection refused|actively refused": "the connection was refused",
    r"timed out|Timeout": "no answer in time",
    r"Name or service not known|name resolution|nodename nor|getaddrinfo": "the host name is unknown",
    r"CERTIFICATE_VERIFY_FAILED": "the server's certificate is not trusted",
    r"\[SSL|STARTTLS extension": "no TLS connection could be made",
    r"unreachable|No route to host": "the host cannot be reached",
    r"Connection reset|unexpectedly closed|closed connection|Broken pipe": "the server closed the connection",
    r"\(53[045], |AUTH extension": "the mail server refused the sign-in",
    r"Sending email to .* failed": "the mail server refused a recipient or the message",
    r"no .*(recipients|targets)": "the URL names no recipient",
}


class DeliveryError(LocowatchError):
    """Its text is safe to log, store and show."""


def explain(details: str) -> DeliveryError:
    """A library's own words may quote the URL, so they are only searched, and never passed on."""
    if status := re.search(r"error=([1-5]\d\d)\b", details):
        return DeliveryError(f"the service answered with HTTP status {status[1]}")
    known = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, details))
    return DeliveryError(next(known, "the service did not take the message"))
