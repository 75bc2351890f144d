"""A control computer that sends frames of its own design."""

import threading

from locowatch.edge.sources.base import Source
from locowatch.edge.sources.lines import chunks
from locowatch.edge.sources.meter import Meter
from locowatch.frames.binary import BinaryDecoder, Framer, Layout
from locowatch.model.signals import Catalogue
from locowatch.model.source_config import BinarySource


class BinaryLine(Source):
    when_nothing_fits = "check the line's settings, and the layout's sync, length and checksum"

    def __init__(self, config: BinarySource, catalogue: Catalogue) -> None:
        super().__init__(config, config.line)
        self._line = config.line
        self._layout = Layout(config.mapping, catalogue)
        self._decoder = BinaryDecoder(self._layout, self.meter)
        self.signals = self._layout.signals
        if config.udp:
            self.when_nothing_arrives = "check udp.host, which must be this machine on the device's network"

    def read(self, meter: Meter, stop: threading.Event) -> None:
        framer = Framer(self._layout)
        for data in chunks(self._line, stop):
            found = framer.feed(data)
            with meter as time_ms:
                for each in found:
                    self._decoder.feed(each, time_ms)
