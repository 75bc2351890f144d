"""Simulated locomotives as J1939 frames: live on python-can buses, or in a candump log."""

import logging
import threading
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from locowatch.frames.j1939 import J1939Options
from locowatch.frames.j1939.encode import J1939Encoder, encode_dm1
from locowatch.frames.python_can import can
from locowatch.model.errors import InputError
from locowatch.simulator.locomotive import Locomotive
from locowatch.simulator.moments import await_next_moment, moments

log = logging.getLogger(__name__)

PARAMETER_TABLE = Path(__file__).with_name("example_parameters.yaml")
# What an agent needs to read the simulator's bus.
J1939_OPTIONS = J1939Options(parameters=(PARAMETER_TABLE,))

_FRAME_SPACING_S = 0.002
_LOG_PIECE_S = 3600


@cache
def _encoder() -> J1939Encoder:
    return J1939Encoder(J1939_OPTIONS)


def frames(locomotive: Locomotive, seconds: int) -> Iterator[can.Message]:
    """Runs the locomotive on, and gives each second's frames, stamped with simulated time."""
    for moment in moments(locomotive, seconds):
        messages = _encoder().encode(moment.values, moment.control_codes)
        for index, message in enumerate(messages + encode_dm1(moment.engine_codes), 1):
            message.timestamp = moment.time_ms / 1000 + index * _FRAME_SPACING_S
            yield message


def play(
    players: Sequence[tuple[Locomotive, can.BusABC]], stop: threading.Event, *, period_s: float = 1.0
) -> None:
    """Sends each locomotive's next second every `period_s`, until `stop` is set. The buses stay open.

    After a stall it goes on where it was, without a burst: an agent stamps frames with its own clock.
    """
    failing: set[int] = set()
    while await_next_moment(stop, period_s):
        for number, (locomotive, bus) in enumerate(players):
            try:
                for message in frames(locomotive, 1):
                    bus.send(message, timeout=0.05)
            except can.CanError as error:
                if number not in failing:
                    log.warning("cannot send on %s: %s", bus.channel_info, error)
                failing.add(number)
            else:
                failing.discard(number)


def write_candump(locomotive: Locomotive, seconds: int, path: Path) -> None:
    """Runs the locomotive on, into a log in the format of `candump -L`."""
    try:
        with can.CanutilsLogWriter(path, channel="can0") as writer:
            for done in range(0, seconds, _LOG_PIECE_S):
                for message in frames(locomotive, min(_LOG_PIECE_S, seconds - done)):
                    writer.on_message_received(message)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
