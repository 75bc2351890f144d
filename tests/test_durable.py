import errno
import os

import pytest

from locowatch.durable import sync_folder


def test_a_file_system_that_cannot_sync_a_folder_is_let_be_but_a_failing_disk_is_not(tmp_path, monkeypatch):
    errors = [errno.EIO, errno.EINVAL]

    def refuse(_descriptor):
        raise OSError(errors.pop(), "refused")

    monkeypatch.setattr(os, "fsync", refuse)
    sync_folder(tmp_path)
    with pytest.raises(OSError, match="refused"):
        sync_folder(tmp_path)
