"""Who somebody is, and what they may do."""

import unicodedata
from dataclasses import dataclass
from enum import IntEnum

from locowatch.model.errors import InputError

MAX_NAME_LENGTH = 60
TOKEN_SUFFIX = " (token)"


class Role(IntEnum):
    """Each role may do all that the lower ones may."""

    VIEWER = 1
    TECHNICIAN = 2
    ADMINISTRATOR = 3

    @property
    def word(self) -> str:
        return self.name.lower()


ROLES = {role.word: role for role in Role}


@dataclass(frozen=True)
class Principal:
    name: str
    role: Role
    has_password: bool = False
    """A user, as opposed to a token."""


# Whoever holds the server's own token.
OWNER = Principal("administrator", Role.ADMINISTRATOR)


def name_key(name: str) -> str:
    """The same for names that differ only in case, in spacing, or in how a keyboard composes a letter."""
    folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    # No name holds such characters, and a database may refuse even to look for them.
    return "".join(each if each.isprintable() else "\ufffd" for each in folded)


def checked_name(name: str) -> str:
    name = " ".join(name.split())
    if not 1 <= len(name) <= MAX_NAME_LENGTH or "\ufffd" in name_key(name):
        raise InputError(f"a name needs 1 to {MAX_NAME_LENGTH} printable characters")
    return name
