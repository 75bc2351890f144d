"""Only one process at a time may write the history in a data folder."""

from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock, Timeout

from locowatch.model.errors import InputError

LOCK_FILE = "server.lock"


class DataInUseError(InputError):
    pass


def sole_use(data_dir: Path) -> AbstractContextManager[object]:
    """Held until the `with` block ends."""
    data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
    try:
        return FileLock(data_dir / LOCK_FILE).acquire(timeout=0)
    except Timeout:
        raise DataInUseError(
            f"another Locowatch server, an import or a restore is using {data_dir}; stop it first"
        ) from None
