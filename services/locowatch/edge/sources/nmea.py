"""A GPS receiver that speaks NMEA 0183."""

import threading
import time
from pathlib import Path

from locowatch.edge.sources.base import Source
from locowatch.edge.sources.lines import chunks
from locowatch.edge.sources.meter import Meter
from locowatch.frames.nmea import NO_FIX, SIGNALS, Fix, NmeaParser, without_rollover
from locowatch.model.source_config import NmeaSource
from locowatch.model.times import DAY_MS

_LONGEST_PAUSE_MS = 5_000


class GpsReceiver(Source):
    signals = SIGNALS
    when_nothing_fits = "check the baud rate, and that the receiver sends RMC or GGA"

    def __init__(self, config: NmeaSource) -> None:
        super().__init__(config, config.file.name if config.file else config.line)
        self._config = config

    def read(self, meter: Meter, stop: threading.Event) -> None:
        line = self._config.line
        if isinstance(line, Path) and line.is_file():
            self._play(line, meter, stop)
            return
        parser = NmeaParser()
        for data in chunks(line, stop):
            _write(parser.feed(data), meter, self._config.set_clock)

    def explain(self, reason: str | None) -> str:
        if reason == NO_FIX:
            return "the receiver works but has no fix; check the antenna and its view of the sky"
        return super().explain(reason)

    def _play(self, path: Path, meter: Meter, stop: threading.Event) -> None:
        parser, last_ms, due = NmeaParser(), None, time.monotonic()
        with path.open("rb") as file:
            while data := file.read(4096):
                for found in parser.feed(data):
                    if isinstance(found, Fix) and found.day_ms is not None:
                        if last_ms is not None:
                            due += min((found.day_ms - last_ms) % DAY_MS, _LONGEST_PAUSE_MS) / 1000
                        last_ms = found.day_ms
                    if stop.wait(due - time.monotonic()):
                        return
                    _write([found], meter, set_clock=False)
        _write(parser.feed(b"\n"), meter, set_clock=False)
        self.warning = "the file has been played to its end"
        stop.wait()


def _write(found: list[Fix | str], meter: Meter, set_clock: bool) -> None:
    with meter as time_ms:
        utc_ms = None
        for each in found:
            if isinstance(each, str):
                meter.reject(each)
                continue
            for name, value in each.values.items():
                meter.reading(time_ms, name, value)
            utc_ms = each.utc_ms if each.values and each.utc_ms else utc_ms
        # Of the fixes that arrive together after a stall, only the last says what time it is.
        if set_clock and utc_ms:
            meter.true_time(time_ms, without_rollover(utc_ms))
