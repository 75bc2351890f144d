"""Decodes a log's CAN frames by the J1939 tables and, where one is given, a DBC."""

from locowatch.frames.canlog.frame import Frame
from locowatch.frames.dbc import DbcDecoder
from locowatch.frames.dbc_plan import DbcPlan
from locowatch.frames.j1939 import J1939Decoder, J1939Options
from locowatch.frames.readings import Sink
from locowatch.model.batch import CodeReport


class LogDecoder:
    def __init__(self, j1939: J1939Options, dbc: DbcPlan | None, sink: Sink) -> None:
        self.j1939 = J1939Decoder(j1939, _Remainder(dbc, sink) if dbc else sink)
        self.from_dbc = dbc.signals if dbc else frozenset[str]()
        # Each numbers the buses as it hears them, so a fault that both read could get two sources.
        self._dbc = DbcDecoder(dbc, sink, dm1=False) if dbc else None

    def feed(self, frame: Frame, time_ms: int) -> None:
        self.j1939.feed(frame, time_ms)
        if self._dbc and not frame.is_error_frame:
            self._dbc.feed(frame, time_ms)


class _Remainder:
    """A `Sink` that passes on what the DBC does not give."""

    def __init__(self, dbc: DbcPlan, sink: Sink) -> None:
        self._taken, self._sink = dbc.signals, sink

    def reading(self, time_ms: int, name: str, value: float) -> None:
        if name not in self._taken:
            self._sink.reading(time_ms, name, value)

    def codes(self, report: CodeReport) -> None:
        self._sink.codes(report)

    def reject(self, reason: str, count: int = 1) -> None:
        if reason.partition(": ")[0] not in self._taken:
            self._sink.reject(reason, count)
