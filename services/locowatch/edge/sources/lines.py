"""Opens serial ports, sockets and files, with errors in an installer's words."""

import errno
import os
import select
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from locowatch.edge.sources.base import POLL_S
from locowatch.model.errors import InputError
from locowatch.model.source_config import Line
from locowatch.model.transport_config import SerialPort, TcpServer, UdpListener

if TYPE_CHECKING:
    import serial

CONNECT_S = 3.0
# A device that lost its power never closes its connection.
REOPEN_AFTER_S = 30.0
_CHUNK_BYTES = 1 << 16
_SERIAL_FIXES = {
    errno.ENOENT: "there is no such device; check its cable, and the names in /dev/serial/by-id",
    errno.EACCES: "permission denied; add the agent's user to the device's group, usually dialout",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
}


def open_serial(port: SerialPort, timeout_s: float) -> "serial.Serial":
    import serial

    try:
        return serial.Serial(
            port.device,
            port.baud,
            port.data_bits,
            port.parity[0].upper(),
            port.stop_bits,
            timeout=timeout_s,
            write_timeout=timeout_s,
            # Two readers would each get half of the bytes.
            exclusive=True,
        )
    except OSError as error:
        raise InputError(f"{port}: {_SERIAL_FIXES.get(error.errno or 0, error)}") from error


def connect(server: TcpServer) -> socket.socket:
    try:
        return socket.create_connection((server.host, server.port), CONNECT_S)
    except ConnectionRefusedError:
        cause = "connection refused; is the device's server on, and on this port?"
    except TimeoutError:
        cause = "no answer; check the cable, the address and the firewall"
    except (socket.gaierror, UnicodeError):
        cause = "the name lookup failed; check the host name"
    except OSError as error:
        cause = f"cannot be reached ({error.strerror})"
    raise InputError(f"{server}: {cause}")


def chunks(line: Line, stop: threading.Event) -> Iterator[bytes]:
    """Bytes as they arrive, until `stop` is set. It never writes to the line."""
    with ExitStack() as stack:
        try:
            descriptor = _open(line, stack)
            waiter = select.poll()
            waiter.register(descriptor, select.POLLIN)
            heard_at = time.monotonic()
            while not stop.is_set():
                if not waiter.poll(POLL_S * 1000):
                    if isinstance(line, TcpServer) and time.monotonic() - heard_at > REOPEN_AFTER_S:
                        raise InputError(f"{line}: connected, but nothing came for {REOPEN_AFTER_S:.0f} s")
                elif data := os.read(descriptor, _CHUNK_BYTES):
                    heard_at = time.monotonic()
                    yield data
                    if isinstance(line, SerialPort):
                        # A slow port would wake the agent for every byte.
                        time.sleep(0.01)
                elif not isinstance(line, UdpListener):
                    raise InputError(f"{line}: the other end has closed it, or was unplugged")
        except OSError as error:
            raise InputError(f"{line}: {error.strerror or error}") from error


def _open(line: Line, stack: ExitStack) -> int:
    if isinstance(line, SerialPort):
        descriptor = stack.enter_context(open_serial(line, POLL_S)).fileno()
    elif isinstance(line, Path):
        # Opening a pipe would otherwise wait for its writer, and never see `stop`.
        descriptor = os.open(line, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        stack.callback(os.close, descriptor)
    elif isinstance(line, TcpServer):
        descriptor = stack.enter_context(connect(line)).fileno()
    else:
        family, kind, _, _, address = socket.getaddrinfo(line.host, line.port, type=socket.SOCK_DGRAM)[0]
        listener = stack.enter_context(socket.socket(family, kind))
        listener.bind(address)
        descriptor = listener.fileno()
    return descriptor
