"""The embedded broker with the same handles as tests.support.mosquitto.Mosquitto."""

from locowatch.broker.embedded import EmbeddedBroker
from locowatch.model.fleet_config import EmbeddedBrokerConfig
from locowatch.model.link_config import BrokerLink
from tests.support.certificates import Certificates
from tests.support.processes import free_port


class Embedded:
    def __init__(self, folder, users, tls=False):
        self.port = free_port()
        self.certificates = Certificates(folder) if tls else None
        self.set_users(users)
        config = EmbeddedBrokerConfig(port=self.port, tls=self.certificates.server if tls else None)
        self.broker = EmbeddedBroker(config, lambda user, password: self.users.get(user) == password)

    def set_users(self, users):
        self.users = dict(users)

    def link(self, user):
        if user == "collector":
            return self.broker.collector_link()
        tls = self.certificates.client if self.certificates else None
        return BrokerLink(port=self.port, username=user, password=self.users[user], tls=tls)

    def __enter__(self):
        self.broker.start()
        return self

    def __exit__(self, *_):
        self.broker.stop()
