import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select

from locowatch.discovery import discover
from locowatch.model.errors import LocowatchError
from locowatch.store.ledger import SqliteLedger, upsert
from locowatch.store.schema import metadata, units


def test_the_migrations_build_the_schema(tmp_path):
    discover("locowatch.store.tables", "metadata")
    with closing(SqliteLedger(tmp_path)) as ledger, ledger.read() as tx:
        assert compare_metadata(MigrationContext.configure(tx), metadata) == []


def test_a_failed_transaction_leaves_nothing_and_a_commit_survives(tmp_path):
    with closing(SqliteLedger(tmp_path)) as ledger:
        with ledger.write() as tx:
            upsert(tx, units, [{"id": "kept", "link": "up"}])
        with pytest.raises(ZeroDivisionError), ledger.write() as tx:
            upsert(tx, units, [{"id": "undone", "link": "up"}])
            raise ZeroDivisionError
    with closing(SqliteLedger(tmp_path)) as ledger, ledger.read() as tx:
        assert tx.scalars(select(units.c.id)).all() == ["kept"]


def test_a_ledger_from_a_newer_release_is_refused(tmp_path):
    SqliteLedger(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "ledger.sqlite")) as raw, raw:
        raw.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(LocowatchError, match="newer Locowatch"):
        SqliteLedger(tmp_path)


def test_a_damaged_ledger_is_named_and_left_as_it_is(tmp_path):
    (tmp_path / "ledger.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(LocowatchError, match=r"ledger\.sqlite cannot be opened"):
        SqliteLedger(tmp_path)
    assert (tmp_path / "ledger.sqlite").read_bytes() == b"not a database" * 100
