"""Brings a backup's data into the depot that a config describes. It deletes nothing."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from locowatch.durable import sync_folder
from locowatch.model.errors import InputError
from locowatch.model.times import system_clock, to_datetime
from locowatch.site import Site
from locowatch.store.backup.archive import Archive
from locowatch.store.backup.series import unpack_history
from locowatch.store.backup.snapshot import require_sqlite
from locowatch.store.data_files import ADMIN_TOKEN_FILE, LEDGER_FILE
from locowatch.store.data_lock import LOCK_FILE, sole_use
from locowatch.store.history.base import History
from locowatch.store.history.opening import open_history
from locowatch.store.ledger import SqliteLedger

_STAGING = ".restoring"
_HISTORY = "history"
_NOT_DATA = {LOCK_FILE, _STAGING, "lost+found"}


class Restored(NamedTuple):
    set_aside: Path | None
    """Where the data that was there before is now."""
    refused: list[str]


def restore_backup(
    archive: Archive,
    site: Site,
    replace: bool = False,
    skip_history: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Restored:
    require_sqlite(site.config)
    data_dir, refused = site.config.data_dir, []
    with_history = archive.manifest.history is not None and not skip_history
    with sole_use(data_dir), _staging(data_dir) as staging:
        kept = _NOT_DATA if with_history else _NOT_DATA | {_HISTORY}
        if not replace and {path.name for path in data_dir.iterdir()} - kept:
            raise InputError(f"{data_dir} is not empty; add --replace to set its data aside")
        _stage_ledger(archive, staging)
        if with_history:
            with closing(open_history(site.config.history, staging)) as history:
                if not replace:
                    _refuse_samples(history, archive)
                refused = unpack_history(archive, history, site.fleet, staging / "day", progress)
        _hand_over(data_dir, [data_dir / LOCK_FILE, *staging.rglob("*")])
        return Restored(_swap(staging, data_dir, with_history), refused)


@contextmanager
def _staging(data_dir: Path) -> Iterator[Path]:
    """Inside the data folder, which may be a disk of its own. One that a killed restore left is cleared."""
    folder = data_dir / _STAGING
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _stage_ledger(archive: Archive, staging: Path) -> None:
    for name, source in archive.members():
        if name in (LEDGER_FILE, ADMIN_TOKEN_FILE):
            (staging / name).touch(0o600)
            with (staging / name).open("wb") as sink:
                shutil.copyfileobj(source, sink)
                sink.flush()
                os.fsync(sink.fileno())
    # Brings an older one up to date, and refuses a newer one.
    SqliteLedger(staging).close()


def _refuse_samples(history: History, archive: Archive) -> None:
    for unit in sorted(archive.units):
        if history.first_time(unit, 0) is not None:
            raise InputError(
                f"InfluxDB already holds samples of {unit}; add --replace to write the backup's over them, "
                "or --skip-history to leave it as it is"
            )


def _hand_over(data_dir: Path, paths: list[Path]) -> None:
    """What root restores must be usable by the server's own user."""
    if os.name == "posix" and os.geteuid() == 0:
        owner = data_dir.stat()
        for path in paths:
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _swap(staging: Path, data_dir: Path, with_history: bool) -> Path | None:
    """The ledger goes first and comes last, so that none ever stands beside another's history."""
    names = [LEDGER_FILE, f"{LEDGER_FILE}-wal", f"{LEDGER_FILE}-shm", *([_HISTORY] if with_history else [])]
    names += [ADMIN_TOKEN_FILE] if (staging / ADMIN_TOKEN_FILE).exists() else []
    aside = None
    if old := [name for name in names if os.path.lexists(data_dir / name)]:
        prefix = f"replaced-{to_datetime(system_clock()):%Y%m%d-%H%M%S}-"
        aside = Path(tempfile.mkdtemp(prefix=prefix, dir=data_dir))
        for name in old:
            (data_dir / name).rename(aside / name)
        sync_folder(aside)
    for name in reversed(names):
        if (staging / name).exists():
            (staging / name).rename(data_dir / name)
            sync_folder(data_dir)
    return aside
