"""A real Mosquitto on loopback, with the configuration and the ACL that we recommend."""

import os
import signal
import subprocess

from locowatch.broker.mosquitto import acl_text
from locowatch.broker.rules import MAX_BACKLOG_BYTES, MAX_PACKET_BYTES
from locowatch.model.link_config import BrokerLink
from tests.support.certificates import Certificates
from tests.support.needs import program
from tests.support.processes import Process, free_port


def config_text(*, host, port, password_file, acl_file, tls=None):
    """The mosquitto.conf that the manual shows."""
    lines = (
        "allow_anonymous false",
        f"password_file {password_file}",
        f"acl_file {acl_file}",
        f"max_packet_size {MAX_PACKET_BYTES}",
        f"max_queued_bytes {MAX_BACKLOG_BYTES}",
        "max_queued_messages 100000",
        "max_inflight_messages 200",
        "set_tcp_nodelay true",
        "",
        f"listener {port} {host}",
        "use_username_as_clientid true",
        "max_qos 1",
        *((f"certfile {tls.cert_file}", f"keyfile {tls.key_file}") if tls else ()),
    )
    return "\n".join(lines) + "\n"


class Mosquitto(Process):
    """`users` maps names to passwords; the collector's name is `collector`."""

    def __init__(self, folder, users, tls=False):
        folder.mkdir(parents=True, exist_ok=True)
        config, acl = folder / "mosquitto.conf", folder / "mosquitto.acl"
        super().__init__([program("mosquitto"), "-c", config], folder / "mosquitto.log", free_port())
        self.certificates = Certificates(folder) if tls else None
        self._password_file = folder / "mosquitto.passwd"
        self.set_users(users)
        acl.write_text(acl_text())
        acl.chmod(0o600)
        settings = config_text(
            host="127.0.0.1",
            port=self.port,
            password_file=self._password_file,
            acl_file=acl,
            tls=self.certificates.server if tls else None,
        )
        # Started by root, it would become a user who cannot read the test's folder.
        config.write_text(("user root\n" if os.geteuid() == 0 else "") + settings)

    def set_users(self, users):
        self.users = dict(users)
        self._password_file.write_text("".join(f"{name}:{word}\n" for name, word in users.items()))
        self._password_file.chmod(0o600)
        subprocess.run([program("mosquitto_passwd"), "-U", self._password_file], check=True)
        if self.running:
            self.popen.send_signal(signal.SIGHUP)

    def link(self, user):
        tls = self.certificates.client if self.certificates else None
        return BrokerLink(port=self.port, username=user, password=self.users[user], tls=tls)
