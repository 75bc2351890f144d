"""What another process has used, as Linux counts it."""

import os
import re
import subprocess
import sys
from pathlib import Path


def cpu_s(pid, thread=False):
    """With `thread`, `pid` is one thread's id, and the others are left out."""
    folder = f"/proc/{pid}/task/{pid}" if thread else f"/proc/{pid}"
    ticks = Path(folder, "stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def peak_mb(pid):
    """Raises IndexError for a process that has just ended."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 / 1e6


def run_python(*arguments):
    """Gives its CPU seconds and its peak memory in MiB."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
