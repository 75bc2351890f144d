"""A real InfluxDB 1.x on loopback."""

import json
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

from tests.support.needs import program
from tests.support.processes import Process, free_port

CONFIG = """
reporting-disabled = true
reporting-enabled = false
bind-address = "127.0.0.1:{rpc_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
auth-enabled = {auth}
"""


class InfluxServer(Process):
    """Started again after `kill`, it has the same address and data."""

    def __init__(self, folder, auth=False):
        folder.mkdir(parents=True, exist_ok=True)
        port = rpc_port = free_port()
        while rpc_port == port:
            rpc_port = free_port()
        config = folder / "influxdb.conf"
        config.write_text(CONFIG.format(folder=folder, port=port, rpc_port=rpc_port, auth=json.dumps(auth)))
        super().__init__([program("influxd"), "run", "-config", config], folder / "influxd.log", port)
        self.url = f"http://127.0.0.1:{port}"

    def query(self, influxql, database="locowatch"):
        """The rows of all series as dicts, with their tags, and with times in ms."""
        form = urlencode({"q": influxql, "db": database, "epoch": "ms"}).encode()
        with build_opener(ProxyHandler({})).open(f"{self.url}/query", form, timeout=60) as response:
            results = json.load(response)["results"]
        assert not any("error" in result for result in results), results
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for result in results
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]
