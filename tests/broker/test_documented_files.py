from pathlib import Path

from locowatch.broker.mosquitto import acl_text
from locowatch.model.fleet_config import ServerTls
from tests.support.mosquitto import config_text
from tests.support.needs import ROOT


def test_the_manual_shows_the_files_that_are_tested():
    folder = Path("/etc/mosquitto")
    config = config_text(
        host="0.0.0.0",
        port=8883,
        password_file=folder / "locowatch.passwd",
        acl_file=folder / "locowatch.acl",
        tls=ServerTls(cert_file=folder / "certs/broker.pem", key_file=folder / "certs/broker.key"),
    )
    manual = (ROOT / "docs/brokers.md").read_text()
    assert config in manual
    assert acl_text() in manual
