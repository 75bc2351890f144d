"""The system's Chromium, kept on this host and watched for errors."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.needs import program

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}

# Generous, because they are no measure of speed.
_TIMEOUT_MS = 60_000
_ARGUMENTS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--disable-gpu",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    executable = program("chromium")
    expect.set_options(timeout=_TIMEOUT_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=_ARGUMENTS) as browser,
    ):
        yield browser


@contextmanager
def watched_page(browser, address, expected_errors=(), viewport=DESKTOP, **options):
    """A page on the server at `address`. A console error or a request to anywhere else fails the test."""
    problems = []

    def on_console(message):
        if message.type == "error" and not any(text in message.text for text in expected_errors):
            problems.append(message.text)

    def on_request(request):
        if not request.url.startswith(f"{address}/"):
            problems.append(f"a request to {request.url}")

    with browser.new_context(base_url=address, viewport=viewport, **options) as context:
        context.set_default_timeout(_TIMEOUT_MS)
        context.on("request", on_request)
        page = context.new_page()
        page.on("console", on_console)
        page.on("pageerror", lambda error: problems.append(str(error)))
        yield page
    assert not problems, problems
