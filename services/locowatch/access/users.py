"""The people who may sign in."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, delete, insert, select, update

from locowatch.access.passwords import hash_password
from locowatch.access.roles import OWNER, TOKEN_SUFFIX, Role, checked_name, name_key
from locowatch.model.errors import InputError
from locowatch.store.ledger import Ledger
from locowatch.store.tables.access import sessions, users


def find_user(tx: Connection, name: str) -> RowMapping | None:
    return tx.execute(select(users).where(users.c.key == name_key(name))).mappings().first()


def known_user(tx: Connection, name: str) -> RowMapping:
    if (user := find_user(tx, name)) is None:
        raise InputError(f"there is no user named {name!r}")
    return user


def free_name(tx: Connection, name: str) -> str:
    name = checked_name(name)
    # An alarm's history tells who acted by name alone.
    if name_key(name) == OWNER.name or name_key(name).endswith(TOKEN_SUFFIX):
        raise InputError(f"the name {name!r} is reserved for a token; choose another")
    if find_user(tx, name):
        raise InputError(f"a user named {name!r} exists")
    return name


def list_users(tx: Connection) -> Sequence[RowMapping]:
    shown = (column for column in users.c if column.name != "password_hash")
    return tx.execute(select(*shown).order_by(users.c.key)).mappings().all()


def add_user(ledger: Ledger, name: str, role: Role, password: str, now_ms: int) -> None:
    hashed = hash_password(password, name)
    with ledger.write() as tx:
        name = free_name(tx, name)
        tx.execute(
            insert(users).values(
                key=name_key(name), name=name, role=role.word, password_hash=hashed, created_ms=now_ms
            )
        )


def set_password(ledger: Ledger, name: str, password: str) -> str:
    """Ends the user's sessions, and gives the new hash."""
    hashed = hash_password(password, name)
    with ledger.write() as tx:
        key = known_user(tx, name)["key"]
        tx.execute(update(users).where(users.c.key == key).values(password_hash=hashed))
        _end_sessions(tx, key)
    return hashed


def set_role(ledger: Ledger, name: str, role: Role) -> None:
    with ledger.write() as tx:
        tx.execute(update(users).where(users.c.key == known_user(tx, name)["key"]).values(role=role.word))


def remove_user(ledger: Ledger, name: str) -> None:
    with ledger.write() as tx:
        key = known_user(tx, name)["key"]
        tx.execute(delete(users).where(users.c.key == key))
        _end_sessions(tx, key)


def _end_sessions(tx: Connection, key: str) -> None:
    tx.execute(delete(sessions).where(sessions.c.kind == "user", sessions.c.holder == key))
