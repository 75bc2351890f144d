"""How a running agent tells the doctor what it sees, since its ports and its broker session are taken.

The socket lies in `data_dir`, so only those who may use that folder can ask. The agent reads nothing from it.
"""

import logging
import os
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError

from locowatch.edge.doctor_findings import Findings, examine
from locowatch.edge.sources import POLL_S, Source
from locowatch.edge.spool import Spool
from locowatch.edge.uplink import Uplink

log = logging.getLogger(__name__)

SOCKET_NAME = "doctor.sock"
_MAX_ANSWER_BYTES = 4 << 20
_MAX_PATH_BYTES = 100
_ANSWER_S = 5.0


@contextmanager
def answering_doctor(folder: Path, sources: Sequence[Source], spool: Spool, uplink: Uplink) -> Iterator[None]:
    """For the agent that holds the spool in `folder`."""
    done = threading.Event()

    def serve(listener: socket.socket) -> None:
        while not done.is_set():
            with suppress(OSError), listener.accept()[0] as asker:
                asker.settimeout(_ANSWER_S)
                findings = Findings(
                    agent_running=True,
                    sources=[examine(source) for source in sources],
                    link_problem=uplink.problem,
                    waiting_batches=spool.backlog().batches,
                )
                asker.sendall(findings.model_dump_json().encode())

    with ExitStack() as stack:
        try:
            listener = stack.enter_context(socket.socket(socket.AF_UNIX))
            (folder / SOCKET_NAME).unlink(missing_ok=True)
            with _address(folder) as address:
                listener.bind(address)
            listener.listen()
        except OSError as error:
            log.warning("`edge doctor` will not be able to ask this agent: %s", error)
        else:
            listener.settimeout(POLL_S)
            stack.callback((folder / SOCKET_NAME).unlink, missing_ok=True)
            stack.callback(done.set)
            threading.Thread(target=serve, args=(listener,), name="doctor", daemon=True).start()
        yield


def ask_agent(folder: Path) -> Findings | None:
    """None if no agent answers."""
    try:
        with socket.socket(socket.AF_UNIX) as line, _address(folder) as address:
            line.settimeout(_ANSWER_S)
            line.connect(address)
            with line.makefile("rb") as answer:
                return Findings.model_validate_json(answer.read(_MAX_ANSWER_BYTES))
    except PermissionError:
        raise
    except (OSError, ValidationError):
        return None


@contextmanager
def _address(folder: Path) -> Iterator[str]:
    """A socket's path may be only about 100 bytes long. Linux has a short name for any open folder."""
    if len(os.fsencode(folder / SOCKET_NAME)) <= _MAX_PATH_BYTES:
        yield str(folder / SOCKET_NAME)
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)
