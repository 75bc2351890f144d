"""The whole agent process on a saturated 250 kbit/s bus. Linux only: python -m benchmarks.agent_bus

Frames go one at a time through a kernel socket into python-can's own SocketCAN code. The socket is a Unix
one, so the benchmark needs no CAN support in the kernel, and leaves out the cost of a CAN driver.
"""

import contextlib
import os
import socket
import struct
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import yaml

from benchmarks.usage import cpu_s, peak_mb
from locowatch.frames.dbc_plan import DbcPlan, pgn_of
from locowatch.frames.j1939.encode import J1939Encoder
from locowatch.model.dbc_config import DbcOptions
from locowatch.model.profiles import find_profile
from locowatch.simulator import protocols
from locowatch.simulator.bus import J1939_OPTIONS, PARAMETER_TABLE
from locowatch.simulator.locomotive import Locomotive
from locowatch.simulator.moments import moments
from tests.support.processes import wait_for
from tests.support.sources import EXAMPLES
from tests.support.system import Installation, password_of

RATE = 1900
SECONDS = 45
# A gateway's frames that no table reads: torque and transmission control, and a maker's own.
UNREAD = [0x0C000003, 0x0CF00203, 0x18FEDF00, 0x18FF8000, 0x18F00029]
LAUNCHER = """
import socket, sys
from locowatch.frames.python_can import can
from can.interfaces.socketcan import socketcan

class Inherited(socket.socket):
    def setsockopt(self, level, *rest):
        if level == socket.SOL_SOCKET:
            super().setsockopt(level, *rest)

descriptor = int(sys.argv.pop(1))
socketcan.create_socket = lambda: Inherited(fileno=descriptor)
socketcan.bind_socket = lambda *_: None
from locowatch.cli.main import main
main()
"""


def traffic(encode, unread_share):
    """A minute of a TEP-70M under way, as the kernel hands frames over."""
    locomotive = Locomotive(find_profile("tep70m"), roster="busy")
    locomotive.run(600)
    stream = []
    for moment in moments(locomotive, 60):
        frames = [(each.arbitration_id | each.is_extended_id << 31, each.data) for each in encode(moment)]
        # Engine speed and load are sent much more often than the rest.
        fast = [each for each in frames if pgn_of(each[0]) in (61443, 61444)]
        read, unread = cycle(frames + 5 * fast), cycle((each | 1 << 31, os.urandom(8)) for each in UNREAD)
        stream += (next(unread if index % 100 < 100 * unread_share else read) for index in range(RATE))
    return [struct.pack("=IB3x8s", identifier, 8, bytes(data)) for identifier, data in stream]


def saturate(bus, frames, seconds):
    """Returns how many frames found the agent's buffer full."""
    started, lost = time.monotonic(), 0
    for number, frame in enumerate(islice(cycle(frames), RATE * seconds)):
        if (early_s := started + number / RATE - time.monotonic()) > 0:
            time.sleep(early_s)
        try:
            bus.send(frame)
        except BlockingIOError:
            lost += 1
    return lost


def measure(depot, unit, source, frames):
    config = depot.folder / f"{unit}.yaml"
    settings = {
        "unit": unit,
        "class": "tep70m",
        "data_dir": unit,
        "broker": {"port": depot.broker_port, "password": password_of(unit)},
        "sources": [source | {"interface": "socketcan", "channel": "can0"}],
    }
    config.write_text(yaml.safe_dump(settings))
    bus, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
    bus.setblocking(False)
    log = depot.folder / f"{unit}.log"
    with bus, far_end, log.open("w") as output:
        command = [sys.executable, "-c", LAUNCHER, str(far_end.fileno()), "edge", "-c", config]
        agent = subprocess.Popen(
            command,
            pass_fds=[far_end.fileno()],
            stderr=output,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            wait_for(lambda: "Listening" in log.read_text() or agent.poll() is not None, "the agent")
            assert agent.poll() is None, log.read_text()
            saturate(bus, frames, 2)
            batches, before_s, started = depot.metric("batches_total"), cpu_s(agent.pid), time.monotonic()
            lost = saturate(bus, frames, SECONDS)
            share = (cpu_s(agent.pid) - before_s) / (time.monotonic() - started)
            peak = peak_mb(agent.pid)
        finally:
            agent.terminate()
            agent.wait()
    stored = depot.metric("batches_total") - batches
    assert stored, log.read_text()
    print(
        f"{unit:<16} {share:6.1%} of one core {peak:5.0f} MB  {lost} frames lost, {stored:.0f} batches stored"
    )


def main():
    encoder = J1939Encoder(J1939_OPTIONS)
    dbc = {"dbc": str(EXAMPLES / "control.dbc"), "mapping": str(EXAMPLES / "dbc.yaml")}
    plan = DbcPlan(DbcOptions(**dbc))
    j1939 = {"type": "j1939", "parameters": [str(PARAMETER_TABLE)]}
    cases = {
        "j1939-half-read": (j1939, lambda moment: protocols.j1939_frames(encoder, moment), 0.5),
        "j1939-all-read": (j1939, lambda moment: protocols.j1939_frames(encoder, moment), 0),
        "dbc-all-read": ({"type": "dbc", **dbc}, lambda moment: protocols.dbc_frames(plan, moment), 0),
    }
    print(f"{RATE} frames/s for {SECONDS} s each")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        depot = stack.enter_context(Installation(folder, False, tuple(cases), "tep70m"))
        for unit, (source, encode, unread_share) in cases.items():
            measure(depot, unit, source, traffic(encode, unread_share))


if __name__ == "__main__":
    main()
