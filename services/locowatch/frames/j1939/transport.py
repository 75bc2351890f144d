"""Reassembles multi-packet messages, broadcast (BAM) or addressed (RTS/CTS), by listening alone."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field

CONNECTION_PGN = 0xEC00
PACKET_PGN = 0xEB00
BAM = 32
PACKET_BYTES = 7
# The protocol's longest time-out is 1.25 s; loggers add some delay of their own.
TIMEOUT_MS = 2_000
MAX_SESSIONS = 512

_RTS = 16
_ABORT = 255
_INCOMPLETE = "incomplete multi-packet message"

# Bus, source, destination.
Link = tuple[int, int, int]


@dataclass(slots=True)
class _Session:
    pgn: int
    size: int
    count: int
    broadcast: bool
    heard_ms: int
    packets: dict[int, bytes] = field(default_factory=dict)


class Reassembler:
    def __init__(self, wanted_pgns: Container[int], reject: Callable[[str], None]) -> None:
        self._wanted_pgns = wanted_pgns
        self._reject = reject
        self._sessions: dict[Link, _Session] = {}

    def connection(self, link: Link, data: bytes | bytearray, time_ms: int) -> None:
        if len(data) < 8:
            self._reject("short frame")
            return
        control, pgn = data[0], int.from_bytes(data[5:8], "little")
        if control == _ABORT:
            bus, source, destination = link
            for either_way in (link, (bus, destination, source)):
                if (session := self._sessions.get(either_way)) and session.pgn == pgn:
                    self._abandon(either_way)
        elif control in (BAM, _RTS):
            # A logger may write the announcement twice, which loses nothing.
            if (previous := self._sessions.pop(link, None)) and previous.packets:
                self._reject(_INCOMPLETE)
            if pgn not in self._wanted_pgns:
                return
            size, count = data[1] | data[2] << 8, data[3]
            if not 0 < size <= count * PACKET_BYTES:
                self._reject("malformed multi-packet announcement")
                return
            if len(self._sessions) >= MAX_SESSIONS:
                self._abandon(next(iter(self._sessions)))
            self._sessions[link] = _Session(pgn, size, -(-size // PACKET_BYTES), control == BAM, time_ms)

    def packet(self, link: Link, data: bytes | bytearray, time_ms: int) -> tuple[int, bytes] | None:
        """The PGN and the whole message, once this packet completes it."""
        session = self._sessions.get(link)
        if session is None or not data:
            return None
        number, content = data[0], bytes(data[1:8])
        if session.broadcast:
            # Nothing is resent in a broadcast, so after a gap the next packets may be another message's.
            in_order = number == len(session.packets) + 1 or session.packets.get(number) == content
        else:
            in_order = 1 <= number <= session.count
        short = len(content) < min(PACKET_BYTES, session.size - (number - 1) * PACKET_BYTES)
        if not in_order or short or time_ms - session.heard_ms > TIMEOUT_MS:
            self._abandon(link)
            return None
        session.heard_ms = time_ms
        session.packets[number] = content
        if len(session.packets) < session.count:
            return None
        del self._sessions[link]
        return session.pgn, b"".join(part for _, part in sorted(session.packets.items()))[: session.size]

    def _abandon(self, link: Link) -> None:
        del self._sessions[link]
        self._reject(_INCOMPLETE)
