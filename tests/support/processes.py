"""Real processes on loopback, each ended by the test that started it."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import time

LOCOWATCH = [sys.executable, "-m", "locowatch"]


# Below the range from which the kernel gives ports to outgoing connections, which could take one before its
# server has started. Each of pytest's workers has a block of its own.
_BLOCK = 2500
_FIRST = 10_000 + _BLOCK * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw7")[2:]) % 8)
_turns = itertools.count(os.getpid() * 101)


def free_port():
    for turn in itertools.islice(_turns, _BLOCK):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", _FIRST + turn % _BLOCK))
            return probe.getsockname()[1]
    raise AssertionError("no port is free")


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, what="the condition", timeout=90):
    """The first true result of `condition`. The limit is generous because it is no measure of speed."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


class Process:
    """Can be killed and started again with the same arguments. Its output goes to `log`."""

    def __init__(self, arguments, log, port=None, env=None):
        self.arguments = [str(argument) for argument in arguments]
        self.log = log
        self.port = port
        self.env = os.environ | (env or {})
        self.popen = None

    def start(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self.env
            )
        if self.port:
            try:
                wait_for(lambda: listening(self.port) or not self.running, f"port {self.port}")
                assert self.running, self.output
            except BaseException:
                self.kill()
                raise
        return self

    @property
    def running(self):
        return self.popen is not None and self.popen.poll() is None

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait(self, timeout=120):
        return self.popen.wait(timeout)

    def stop(self, how=signal.SIGTERM):
        """The exit code."""
        if self.running:
            self.popen.send_signal(how)
        try:
            return self.wait(30)
        finally:
            self.kill()

    def kill(self):
        if self.running:
            self.popen.kill()
            self.popen.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
