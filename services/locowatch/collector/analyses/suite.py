"""All the analyses of one unit, run as one."""

import struct
from collections.abc import Callable, Iterator

from sqlalchemy import Connection

from locowatch.collector.analyses.base import Analysis
from locowatch.discovery import discover
from locowatch.model.batch import Batch
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.site import Site

# A state is stored under its module's name, so renaming the module makes that analysis start afresh.
ANALYSES: dict[str, Callable[[Site, Unit, bytes | None], Analysis]] = discover(__package__, "ANALYSIS")

NO_STATE = b""

_LENGTHS = struct.Struct(">BI")


class Suite:
    def __init__(self, site: Site, unit: Unit, state: bytes) -> None:
        states = dict(_unpack(state))
        self._analyses = {name: make(site, unit, states.get(name)) for name, make in ANALYSES.items()}

    def feed(self, batch: Batch) -> None:
        if len(batch):
            for analysis in self._analyses.values():
                analysis.feed(batch)

    def finish(self, tx: Connection, span: Span) -> bytes:
        """Records the results, and gives the state to go on from."""
        parts = []
        for name, analysis in self._analyses.items():
            analysis.record(tx, span)
            state = analysis.dump()
            parts += [_LENGTHS.pack(len(name), len(state)), name.encode(), state]
        return b"".join(parts)


def _unpack(packed: bytes) -> Iterator[tuple[str, bytes]]:
    offset = 0
    while offset < len(packed):
        name_length, state_length = _LENGTHS.unpack_from(packed, offset)
        name_end = offset + _LENGTHS.size + name_length
        yield packed[offset + _LENGTHS.size : name_end].decode(), packed[name_end : name_end + state_length]
        offset = name_end + state_length
