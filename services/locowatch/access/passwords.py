"""People's passwords, hashed with argon2id."""

import secrets
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from locowatch.access.attempts import TooManyAttemptsError
from locowatch.model.errors import InputError

MIN_LENGTH = 12
MAX_LENGTH = 256
# A hash takes 64 MiB while it runs, and one of the web server's threads while it waits.
MAX_RUNNING = 2
MAX_WAITING = 10

_hasher = PasswordHasher()
_running = threading.Semaphore(MAX_RUNNING)
_admitted = threading.Semaphore(MAX_RUNNING + MAX_WAITING)


def hash_password(password: str, name: str) -> str:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise InputError(f"a password needs {MIN_LENGTH} to {MAX_LENGTH} characters; a few words will do")
    if len(set(password)) < 4 or password.casefold() == name.casefold():
        raise InputError("that password is too easy to guess; a few unrelated words will do")
    with _turn():
        return _hasher.hash(_bytes(password))


def is_password(password: str, stored: str | None) -> bool:
    """Takes as long for a user who does not exist, so that the time tells no names."""
    with _turn():
        try:
            return _hasher.verify(stored or _decoy(), _bytes(password))
        except (VerificationError, InvalidHashError):
            return False


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_bytes(32))


@contextmanager
def _turn() -> Iterator[None]:
    if not _admitted.acquire(blocking=False):
        raise TooManyAttemptsError(wait_s=5)
    try:
        with _running:
            yield
    finally:
        _admitted.release()


def _bytes(password: str) -> bytes:
    # A phone and a desktop may compose the same letter differently.
    return unicodedata.normalize("NFKC", password[: MAX_LENGTH + 1]).encode(errors="backslashreplace")
