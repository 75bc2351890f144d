"""A broker password's hash, in the format of Mosquitto 2.0, so that one hash serves both brokers."""

import hashlib
import hmac
import re
import secrets
from base64 import b64decode, b64encode

# Mosquitto's own default. The passwords that we make are random, so more would only slow the broker.
ITERATIONS = 101
# Mosquitto 2.0 takes no other length.
SALT_BYTES = 12
HASH_PATTERN = r"^\$7\$([1-9][0-9]{0,4})\$([A-Za-z0-9+/]{16})\$([A-Za-z0-9+/]{86}==)$"


def hash_broker_password(password: str) -> str:
    salt = secrets.token_bytes(SALT_BYTES)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, ITERATIONS)
    return f"$7${ITERATIONS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


def is_broker_password(password: str, stored: str) -> bool:
    if not (parts := re.fullmatch(HASH_PATTERN, stored)):
        return False
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), b64decode(parts[2]), int(parts[1]))
    return hmac.compare_digest(digest, b64decode(parts[3]))
