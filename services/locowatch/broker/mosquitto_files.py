"""Keeps Mosquitto's password and ACL files, and leaves what others have written in them."""

import os
import re
import shlex
import stat
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from locowatch.broker.mosquitto import acl_text
from locowatch.model.broker_password import hash_broker_password, is_broker_password
from locowatch.model.errors import LocowatchError
from locowatch.model.fleet_config import MosquittoFiles
from locowatch.wire.topics import COLLECTOR_USER

RELOAD_WITHIN_S = 30

_BEGIN = "# Locowatch, format 1: `locowatch unit` rewrites from here to its end mark.\n"
_END = "# Locowatch: end\n"
_BLOCK = re.compile(r"^# Locowatch, format .*?^# Locowatch: end\r?\n?", re.DOTALL | re.MULTILINE)


def check_writable(files: MosquittoFiles) -> None:
    for path in (files.password_file, files.acl_file):
        target, needed = (path, os.R_OK | os.W_OK) if path.exists() else (path.parent, os.W_OK)
        if path.is_dir() or not os.access(target, needed):
            raise LocowatchError(f"{path} cannot be written; check broker.mosquitto, and your right to it")


def write_files(
    files: MosquittoFiles, collector: str, passwords: Mapping[str, str], hashes: Mapping[str, str | None]
) -> None:
    """Sets the users in `passwords` and in `hashes`, where None removes one."""
    lines = _read(files.password_file).splitlines()
    present = {user: stored for user, _, stored in (line.partition(":") for line in lines)}
    wanted = dict(hashes)
    for user, password in passwords.items():
        stored = present.get(user, "")
        wanted[user] = stored if is_broker_password(password, stored) else hash_broker_password(password)
    kept = [line for line in lines if line.partition(":")[0] not in wanted]
    ours = [f"{user}:{stored}" for user, stored in sorted(wanted.items()) if stored]
    _write(files.password_file, "".join(f"{line}\n" for line in kept + ours))

    collectors = {
        collector,
        *(user for user in present if re.fullmatch(rf"{COLLECTOR_USER}(-[\w-]+)?", user)),
    }
    # Ours go last: a `user` line governs every `topic` line after it.
    others = _BLOCK.sub("", _read(files.acl_file)).rstrip()
    _write(files.acl_file, (others and f"{others}\n\n") + _BEGIN + acl_text(sorted(collectors)) + _END)


def reload_mosquitto(files: MosquittoFiles) -> None:
    try:
        result = subprocess.run(
            files.reload_command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=RELOAD_WITHIN_S,
            check=False,
        )
    except OSError as error:
        cause = str(error.strerror)
    except subprocess.TimeoutExpired:
        cause = f"no end after {RELOAD_WITHIN_S} s"
    else:
        if result.returncode == 0:
            return
        cause = result.stderr.strip()[-300:] or f"exit code {result.returncode}"
    raise LocowatchError(
        f"the files are written, but `{shlex.join(files.reload_command)}` failed: {cause}. "
        "Mosquitto goes by the old passwords until it is reloaded"
    )


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="surrogateescape") if path.exists() else ""


def _write(path: Path, text: str) -> None:
    """Mosquitto reads it as a user of its own, so it keeps its owner and mode; a new one has its folder's."""
    path, content = path.resolve(), text.encode(errors="surrogateescape")
    existed = path.exists()
    if existed and path.read_bytes() == content:
        return
    model = (path if existed else path.parent).stat()
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".locowatch") as folder:
            draft = Path(folder, path.name)
            _write_through(draft, content)
            draft.chmod(stat.S_IMODE(model.st_mode) if existed else 0o640)
            with suppress(*(() if existed else (PermissionError,))):
                os.chown(draft, model.st_uid, model.st_gid)
            draft.replace(path)
    except PermissionError:
        if not existed:
            raise
        # We may write the file, but not replace it with one of the same owner.
        _write_through(path, content)


def _write_through(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
