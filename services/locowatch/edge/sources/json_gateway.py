"""Another maker's gateway, which publishes JSON records to a broker on board."""

import secrets
import threading
from functools import partial

from locowatch.edge.sources.base import POLL_S, Source
from locowatch.edge.sources.meter import Meter
from locowatch.frames.json_record import JsonDecoder
from locowatch.model.errors import InputError
from locowatch.model.signals import Catalogue
from locowatch.model.source_config import JsonSource
from locowatch.model.times import system_clock
from locowatch.mqtt.client import MqttLink
from locowatch.mqtt.tls import client_context

DEFAULT_USER = "locowatch"


class JsonGateway(Source):
    when_nothing_arrives = "check the topic, the broker's ACL, and that the gateway publishes"

    def __init__(self, config: JsonSource, catalogue: Catalogue) -> None:
        super().__init__(config, config.topic)
        self._config = config
        if config.broker.tls:
            client_context(config.broker.tls)
        self._decoder = JsonDecoder(config.mapping, catalogue, config.max_age_seconds, self.meter)
        self.signals = self._decoder.mapped

    def read(self, meter: Meter, stop: threading.Event) -> None:
        link = MqttLink(
            self._config.broker,
            username=DEFAULT_USER,
            client_id=f"locowatch{secrets.token_hex(6)}",
            subscriptions=[self._config.topic],
            on_message=partial(self._take, meter),
        )
        link.start()
        try:
            while not stop.wait(POLL_S):
                if problem := link.problem:
                    raise InputError(problem)
        finally:
            link.stop()

    def _take(self, meter: Meter, _topic: str, payload: bytes) -> None:
        with meter as time_ms:
            self.warning = self._decoder.feed(payload, time_ms, system_clock())
