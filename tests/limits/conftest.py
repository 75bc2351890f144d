"""The product in child processes that the kernel ends if they take too much memory or CPU time."""

import resource
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.processes import LOCOWATCH
from tests.support.system import Installation

GIB = 1 << 30


def cap(pid, memory, cpu_s):
    resource.prlimit(pid, resource.RLIMIT_DATA, (memory, memory))
    resource.prlimit(pid, resource.RLIMIT_CPU, (cpu_s, cpu_s))


@pytest.fixture
def capped(tmp_path):
    """Runs a command with 1 GiB and 30 s of CPU, and gives its exit status and output."""

    def run(*arguments):
        command = [*LOCOWATCH, *map(str, arguments)]
        with subprocess.Popen(
            command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as child:
            cap(child.pid, GIB, 30)
            output = child.communicate()[0].decode()
        assert child.returncode in (0, 1) and "Traceback" not in output, (child.returncode, output[-2000:])
        return child.returncode, output

    return run


@contextmanager
def _capped_server(folder, external):
    with Installation(folder, external, units=("u1", "noisy"), unit_class="tep70m") as system:
        pid = system.server.popen.pid
        # Threads and Arrow reserve far more than they touch, so the peak is checked apart.
        cap(pid, 4 * GIB, 90)
        yield system
        assert system.server.running, system.server.output
        with Path(f"/proc/{pid}/status").open() as status:
            assert next(int(line.split()[1]) for line in status if "VmHWM" in line) << 10 < GIB


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with _capped_server(tmp_path_factory.mktemp("server"), external=False) as system:
        yield system


@pytest.fixture(scope="module", params=["embedded", "mosquitto-influxdb"])
def either_server(request, tmp_path_factory):
    with _capped_server(tmp_path_factory.mktemp("server"), request.param != "embedded") as system:
        yield system
