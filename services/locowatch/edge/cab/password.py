"""The password that clears entries of the fault log."""

import hashlib
import hmac
import math
import secrets
import threading
import time
import unicodedata
from collections import deque
from collections.abc import Callable

from locowatch.model.errors import InputError

MIN_LENGTH = 8
MAX_FAILURES = 5
FAILURES_COUNT_FOR_S = 900
# PBKDF2, because scrypt's memory would count against the agent's.
_ROUNDS = 600_000


class Refused(InputError):
    """The password was wrong, or may not be tried now."""


def hash_password(password: str) -> str:
    if len(password) < MIN_LENGTH:
        raise InputError(f"the password needs at least {MIN_LENGTH} characters")
    salt = secrets.token_hex(16)
    return f"pbkdf2-sha256:{_ROUNDS}:{salt}:{_digest(password, salt, _ROUNDS)}"


def _digest(password: str, salt: str, rounds: int) -> str:
    text = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return hashlib.pbkdf2_hmac("sha256", text, bytes.fromhex(salt), rounds).hex()


class Gate:
    def __init__(self, password_hash: str | None, now_s: Callable[[], float] = time.monotonic) -> None:
        self._hash = password_hash
        self._now_s = now_s
        self._failures: deque[float] = deque(maxlen=MAX_FAILURES)
        self._lock = threading.Lock()

    def check(self, password: str) -> None:
        if self._hash is None:
            raise Refused("No password is set on this locomotive, so nothing can be cleared.")
        _, rounds, salt, digest = self._hash.split(":")
        with self._lock:
            if len(self._failures) == MAX_FAILURES:
                wait_s = self._failures[0] + FAILURES_COUNT_FOR_S - self._now_s()
                if wait_s > 0:
                    raise Refused(f"Too many wrong passwords. Try again in {math.ceil(wait_s / 60)} min.")
            if not hmac.compare_digest(_digest(password, salt, int(rounds)), digest):
                self._failures.append(self._now_s())
                raise Refused("Wrong password.")
            self._failures.clear()
