"""What tests need from outside. On a developer's machine a missing piece skips; in CI it fails."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RECORDINGS = Path(os.environ.get("LOCOWATCH_RECORDINGS", ROOT.parent / "shared" / "data"))


def missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")


def recording(name):
    path = RECORDINGS / name
    if not path.exists():
        missing(f"the real recording {name}")
    return path


def program(name):
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
    return shutil.which(name, path=search) or missing(f"the program {name}")
