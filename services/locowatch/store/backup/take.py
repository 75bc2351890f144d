"""Takes a backup beside a running server.

The ledger is copied first. A sample leaves it only once it is in history, so each sample that the copy has
acknowledged is in the copy, in history as read afterwards, or harmlessly in both. What history has gained
since is left out, so that the series end where the totals do.
"""

import io
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Literal, NamedTuple

from locowatch.model.errors import InputError
from locowatch.model.times import system_clock, to_datetime
from locowatch.site import load_site
from locowatch.store.backup.archive import Manifest, read_manifest, writing
from locowatch.store.backup.config_files import pack_config
from locowatch.store.backup.series import pack_unit
from locowatch.store.backup.snapshot import copy_ledger, flag_late_arrivals, known_times, require_sqlite
from locowatch.store.data_files import ADMIN_TOKEN_FILE, LEDGER_FILE
from locowatch.store.history.opening import open_history


class Taken(NamedTuple):
    path: Path
    left_out: list[str]
    """What could not be read, and why."""


def take_backup(
    config_path: Path,
    target: Path,
    skip_history: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Taken:
    """`target` is a folder, a new file or an earlier backup."""
    site = load_site(config_path)
    config, now_ms = site.config, system_clock()
    require_sqlite(config)
    live = config.data_dir / LEDGER_FILE
    if not live.is_file():
        raise InputError(f"{live} does not exist. Check data_dir; there is none before the first start")
    target = _place(target, now_ms)
    back_end: Literal["parquet", "influxdb"] = "influxdb" if config.history.influxdb else "parquet"
    manifest = Manifest(
        locowatch=version("locowatch"),
        taken_ms=now_ms,
        config=config_path.name,
        history=None if skip_history else back_end,
    )
    with (
        tempfile.TemporaryDirectory(dir=target.parent, prefix=".locowatch-backup-") as folder,
        writing(target, Path(folder), manifest) as archive,
    ):
        copy = Path(folder, LEDGER_FILE)
        copy_ledger(live, copy)
        left_out = pack_config(archive, config_path, site)
        with suppress(FileNotFoundError):
            archive.add(ADMIN_TOKEN_FILE, io.BytesIO((config.data_dir / ADMIN_TOKEN_FILE).read_bytes()))
        if not skip_history:
            with closing(open_history(config.history, config.data_dir)) as history:
                for unit, known in sorted(known_times(copy).items()):
                    progress(f"history of {unit}")
                    left_out += pack_unit(archive, history, unit, known, Path(folder, "day"))
            flag_late_arrivals(live, copy, site, now_ms)
        with copy.open("rb") as source:
            archive.add(LEDGER_FILE, source)
    return Taken(target, left_out)


def _place(target: Path, now_ms: int) -> Path:
    if target.is_dir():
        target /= f"locowatch-{to_datetime(now_ms):%Y%m%d-%H%M%S}.tar"
    if not target.parent.is_dir():
        raise InputError(f"{target.parent} is no folder; make it first")
    if target.exists() and not _is_backup(target):
        raise InputError(f"{target} exists and is no backup that may be replaced; choose another name")
    return target


def _is_backup(path: Path) -> bool:
    with suppress(InputError):
        return path.is_file() and bool(read_manifest(path))
    return False
