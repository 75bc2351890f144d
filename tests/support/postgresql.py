"""A real PostgreSQL on loopback."""

import atexit
import hashlib
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import psycopg

from tests.support.needs import missing
from tests.support.processes import free_port, wait_for

PASSWORD = "password-of-the-ledger"


def _programs():
    # Debian keeps them off the PATH.
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found or missing("PostgreSQL")).resolve().parent


class Postgres:
    """Started again after `stop`, it has the same address and data. The ledger's user is no superuser."""

    def __init__(self, durable=False):
        self._programs, self.port, self.popen = _programs(), free_port(), None
        # It refuses to run as root, and another user cannot reach pytest's folders.
        self.folder = Path(tempfile.mkdtemp(prefix="locowatch-postgresql-"))
        self._options = {"cwd": self.folder, "stdin": subprocess.DEVNULL}
        (self.folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:
            user = pwd.getpwnam("nobody")
            for path in (self.folder, self.folder / "password"):
                os.chown(path, user.pw_uid, user.pw_gid)
            self._options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        self._settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", f"fsync={durable}"]

    def __enter__(self):
        options = "-D data -U admin --pwfile password -A scram-sha-256 -E UTF8 --locale C --no-sync"
        try:
            subprocess.run(
                [self._programs / "initdb", *options.split()],
                check=True,
                capture_output=True,
                **self._options,
            )
            self.start()
            self.sql(f"CREATE USER locowatch PASSWORD '{PASSWORD}'")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        arguments = ["-D", "data", "-p", str(self.port), *(f"--{each}" for each in self._settings)]
        with (self.folder / "log").open("ab") as log:
            self.popen = subprocess.Popen(
                [self._programs / "postgres", *arguments], stdout=log, stderr=log, **self._options
            )
        wait_for(self._answers, "PostgreSQL")

    def stop(self):
        """As in a crash: with no checkpoint."""
        if self.popen and self.popen.poll() is None:
            self.popen.send_signal(signal.SIGQUIT)
            self.popen.wait(30)

    def url(self, database="postgres", user="locowatch"):
        return f"postgresql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def sql(self, statement):
        with psycopg.connect(self.url(user="admin"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def ledger(self, key, **settings):
        """The fleet config's `ledger`. Each `key` has a schema, which is quicker to make than a database."""
        name = "s" + hashlib.sha256(str(key).encode()).hexdigest()[:16]
        self.sql(f"CREATE SCHEMA IF NOT EXISTS {name} AUTHORIZATION locowatch")
        return {"postgresql": {"url": f"{self.url()}?options=-csearch_path%3D{name}", **settings}}

    def _answers(self):
        assert self.popen.poll() is None, (self.folder / "log").read_text()
        with suppress(psycopg.OperationalError):
            return self.sql("SELECT 1")


@cache
def shared_postgres():
    """One for all the tests of this process."""
    server = Postgres().__enter__()
    atexit.register(server.__exit__)
    return server
