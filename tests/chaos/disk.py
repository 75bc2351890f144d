"""A folder that can be made full: a small tmpfs of its own, or else a limit on the size of files."""

import errno
import os
import resource
import subprocess
from contextlib import contextmanager, suppress

# Leaves room to rewrite a small file in place, as a full disk does.
_LIMIT_BYTES = 4096


class Disk:
    def __init__(self, folder, megabytes):
        self.folder, self._megabytes = folder, megabytes
        self.real = False

    def __enter__(self):
        self.folder.mkdir(parents=True)
        if os.geteuid() == 0:
            mount = ["mount", "-t", "tmpfs", "-o", f"size={self._megabytes}m", "tmpfs", self.folder]
            self.real = subprocess.run(mount, capture_output=True).returncode == 0
        return self

    def __exit__(self, *_):
        if self.real:
            subprocess.run(["umount", "--lazy", self.folder], check=True)

    def full(self, pid):
        return self._filled() if self.real else _limited(pid)

    @contextmanager
    def _filled(self):
        ballast = self.folder / "ballast"
        try:
            with ballast.open("wb", buffering=0) as file:
                while True:
                    file.write(bytes(1 << 20))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        try:
            yield
        finally:
            ballast.unlink()


@contextmanager
def _limited(pid):
    before = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (_LIMIT_BYTES, before[1]))
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, before)
