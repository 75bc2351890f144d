"""API tokens: shown once, and kept only as a digest."""

import hashlib
import secrets
from collections.abc import Sequence
from contextlib import suppress

from sqlalchemy import Connection, RowMapping, delete, insert, select, update

from locowatch.access.roles import ROLES, TOKEN_SUFFIX, Principal, Role, checked_name, name_key
from locowatch.model.errors import InputError
from locowatch.model.times import HOUR_MS
from locowatch.store.ledger import Ledger, LedgerUnavailableError
from locowatch.store.tables.access import api_tokens, sessions

# Tells the format, and lets a scanner find one that has leaked.
PREFIX = "lw1_"


def digest_of(secret: str) -> str:
    """For random secrets, which no slow hash would make safer."""
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()


def add_token(ledger: Ledger, name: str, role: Role, created_by: str, now_ms: int) -> str:
    name, token = checked_name(name), PREFIX + secrets.token_urlsafe(32)
    with ledger.write() as tx:
        if tx.scalar(select(api_tokens.c.key).where(api_tokens.c.key == name_key(name))):
            raise InputError(f"a token named {name!r} exists; revoke it first, or choose another name")
        tx.execute(
            insert(api_tokens).values(
                key=name_key(name),
                name=name,
                role=role.word,
                digest=digest_of(token),
                created_ms=now_ms,
                created_by=created_by,
            )
        )
    return token


def revoke_token(ledger: Ledger, name: str) -> None:
    with ledger.write() as tx:
        digest = tx.scalar(select(api_tokens.c.digest).where(api_tokens.c.key == name_key(name)))
        if digest is None:
            raise InputError(f"there is no token named {name!r}")
        tx.execute(delete(api_tokens).where(api_tokens.c.digest == digest))
        tx.execute(delete(sessions).where(sessions.c.kind == "token", sessions.c.holder == digest))


def list_tokens(tx: Connection) -> Sequence[RowMapping]:
    shown = (column for column in api_tokens.c if column.name != "digest")
    return tx.execute(select(*shown).order_by(api_tokens.c.key)).mappings().all()


def use_token(ledger: Ledger, digest: str, now_ms: int) -> Principal | None:
    with ledger.read() as tx:
        row = tx.execute(select(api_tokens).where(api_tokens.c.digest == digest)).first()
    if row is None:
        return None
    if row.used_ms is None or now_ms - row.used_ms >= HOUR_MS:
        # A full disk must not stop anyone from reading.
        with suppress(LedgerUnavailableError), ledger.write() as tx:
            tx.execute(update(api_tokens).where(api_tokens.c.digest == digest).values(used_ms=now_ms))
    return Principal(row.name + TOKEN_SUFFIX, ROLES[row.role])
