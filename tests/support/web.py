"""The API and the console on top of a `LocalDepot`: in process, or on a loopback port."""

import socket
import threading
from contextlib import contextmanager

import uvicorn
from fastapi.testclient import TestClient

from locowatch.access.tokens import add_token
from locowatch.access.users import add_user
from locowatch.web.app import create_app
from locowatch.web.backend import Backend
from tests.support.processes import wait_for

TOKEN = "a-token-for-tests"
PASSWORD = "four quite plain words"
# What a browser says of a form on one of our own pages.
OUR_PAGE = {"Sec-Fetch-Site": "same-origin"}


def app_for(depot, **fields):
    """`fields` replace those of the `Backend`."""
    given = {
        "site": lambda: depot.site,
        "ledger": depot.ledger,
        "samples": depot.samples,
        "admin_token": TOKEN,
        "clock": depot.clock,
    }
    return create_app(Backend(**given | fields))


def client_for(depot, token=TOKEN, **fields):
    """Follows no redirect. With `token=None` it sends no token."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return TestClient(app_for(depot, **fields), headers=headers, follow_redirects=False)


def token_for(depot, role):
    return add_token(depot.ledger, role.word, role, "a test", depot.now_ms)


def user_for(depot, name, role):
    add_user(depot.ledger, name, role, PASSWORD, depot.now_ms)


def browser_on(app, address="192.0.2.1"):
    """In process: it keeps cookies, follows no redirect, and seems to come from `address`."""
    return TestClient(app, headers=OUR_PAGE, follow_redirects=False, client=(address, 50000))


def sign_in(browser, name, password=PASSWORD):
    return browser.post("/sign-in", data={"name": name, "password": password}).status_code


@contextmanager
def serving(app, port=0):
    """Yields the server's address, such as http://127.0.0.1:40123."""
    with socket.create_server(("127.0.0.1", port)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=5))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_for(lambda: server.started or not thread.is_alive(), "the web server")
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
