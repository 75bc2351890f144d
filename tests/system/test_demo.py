import re
import signal

import httpx

from tests.support.processes import LOCOWATCH, Process, free_port, wait_for


def test_the_demo_shows_a_live_fleet_with_faults_and_stops_on_ctrl_c(tmp_path):
    port = free_port()
    arguments = [*LOCOWATCH, "demo", "--no-browser", "--port", port, "--data", tmp_path / "data"]
    with (
        Process(arguments, tmp_path / "demo.log", port) as demo,
        httpx.Client(trust_env=False, follow_redirects=True, timeout=60) as browser,
    ):
        link = wait_for(lambda: re.search(r"http://\S+", demo.output), "the link")[0]
        assert "TEP-70M" in browser.get(link).text

        def items(path):
            return browser.get(f"http://127.0.0.1:{port}/api/v1/{path}").json()["items"]

        wanted = {"846", "LW-101", "LW-201"}
        wait_for(lambda: wanted <= {alarm["code"] for alarm in items("alarms?active=true")}, "the faults")
        before = {unit["id"]: unit["last_sample"] or "" for unit in items("locomotives")}
        assert len(before) == 12
        assert len({unit["class"] for unit in items("locomotives")}) == 5
        wait_for(
            lambda: all((unit["last_sample"] or "") > before[unit["id"]] for unit in items("locomotives")),
            "live data from every unit",
        )
        assert demo.stop(signal.SIGINT) == 0
        assert not re.search("Traceback|ERROR", demo.output), demo.output
