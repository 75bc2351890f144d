"""Decodes a log's CAN frames by the J1939 tables and, where one is given, a DBC."""

from locowatch.frames.canlog.frame import Frame
from locowatch.frames.dbc import DbcDecoder
from locowatch.frames.dbc_plan import DbcPlan
from locowatch.frames.j1939 import J1939Decoder, J1939Options
from locowatch.frames.readings import Sink
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, CodeReport

_ControlCodes = dict["_Share", tuple[ActiveCode, ...]]


class LogDecoder:
    def __init__(self, j1939: J1939Options, dbc: DbcPlan | None, sink: Sink) -> None:
        self.from_dbc = dbc.signals if dbc else frozenset[str]()
        control: _ControlCodes = {}
        self.j1939 = J1939Decoder(j1939, _Share(sink, control, self.from_dbc) if dbc else sink)
        # Each numbers the buses as it hears them, so a fault that both read could get two sources.
        self._dbc = DbcDecoder(dbc, _Share(sink, control), dm1=False) if dbc else None

    def feed(self, frame: Frame, time_ms: int) -> None:
        self.j1939.feed(frame, time_ms)
        if self._dbc and not frame.is_error_frame:
            self._dbc.feed(frame, time_ms)


class _Share:
    """The `Sink` of one of two decoders. It leaves out the signals that are `taken` from the other."""

    def __init__(self, sink: Sink, control: _ControlCodes, taken: frozenset[str] = frozenset()) -> None:
        self._sink, self._control, self._taken = sink, control, taken

    def reading(self, time_ms: int, name: str, value: float) -> None:
        if name not in self._taken:
            self._sink.reading(time_ms, name, value)

    def codes(self, report: CodeReport) -> None:
        if report.source == CONTROL_SOURCE:
            # One decoder's all-clear says nothing of the codes that the other has.
            self._control[self] = report.codes
            report = report._replace(codes=tuple(sorted(set().union(*self._control.values()))))
        self._sink.codes(report)

    def reject(self, reason: str, count: int = 1) -> None:
        if reason.partition(": ")[0] not in self._taken:
            self._sink.reject(reason, count)
