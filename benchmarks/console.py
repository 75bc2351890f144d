"""How soon the board of 500 units and a month's charts appear in Chromium, and what an open board costs."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from fastapi.testclient import TestClient
from playwright.sync_api import BrowserContext

from locowatch.model.profiles import find_profile
from locowatch.model.times import DAY_MS, MINUTE_MS, format_iso
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.history.base import UnitSamples
from locowatch.web.auth import sign_in_path
from tests.support.browser import chromium, watched_page
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.web import TOKEN, app_for, client_for, serving

UNITS = 500
DAYS = 30
RUNS = 3
NOW = MIDNIGHT + DAYS * DAY_MS

# Milliseconds from the start of the navigation until the condition holds and a frame has been drawn.
_WHEN = """async () => {
  while (!(%s)) await new Promise(requestAnimationFrame);
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now();
}"""
_DRAWN = "document.querySelectorAll('.plot[aria-label]').length"
_MONTH = "/locomotives/u0#range=30d"
_PAGES = {
    "Board": ("/", f"document.querySelectorAll('.board tbody tr').length == {UNITS}"),
    "Wall": ("/?wall=1", "document.querySelector('[data-paging]')?.textContent"),
    "Map": ("/map", f"document.querySelectorAll('.pin').length == {UNITS}"),
    "30 days, first three charts": (_MONTH, f"{_DRAWN} >= 3"),
    "30 days, all twelve charts": (_MONTH, f"{_DRAWN} == 12"),
}


def fill(depot: LocalDepot) -> None:
    """Each unit has live data, and one in ten an alarm. The first has a month at one row a second."""
    profile = find_profile("tep70m")
    day = Locomotive(profile, start_ms=MIDNIGHT, roster="busy").run(DAY_MS // 1000)
    start_ms = NOW - 2 * MINUTE_MS
    for number in range(DAYS):
        batch = day.shifted(number * DAY_MS).between(0, start_ms)
        depot.history.write([UnitSamples("u0", profile.id, "main", batch)])
    depot.history.maintain(NOW, None)
    sound, faulty = (
        Locomotive(profile, start_ms=start_ms, roster="busy", faults=faults).run(120)
        for faults in ([], [Fault("fan_failure", start_ms, component="fan2")])
    )
    for number in range(UNITS):
        depot.add(faulty if number % 10 == 9 else sound, f"u{number}")
    depot.settle()


def cpu_ms(action: Callable[[], object], count: int) -> float:
    began = time.process_time()
    for _ in range(count):
        action()
    return 1000 * (time.process_time() - began) / count


def report_costs(client: TestClient) -> None:
    client.get("/")
    opening = cpu_ms(lambda: client.get("/"), RUNS)
    update = cpu_ms(lambda: client.get("/", headers={"Locowatch-Update": "1"}), 100)
    print(f"CPU for one board: {opening:.0f} ms to open, {update:.1f} ms an update ({opening / update:.0f}×)")
    period = {"start": format_iso(NOW - 2 * DAY_MS), "end": format_iso(NOW - DAY_MS)}
    for form in ("csv", "parquet"):
        cost = cpu_ms(
            lambda form=form: client.get("/api/v1/locomotives/u0/export", params=period | {"format": form}), 1
        )
        print(f"CPU to export a day as {form}: {cost:.0f} ms")


def open_page(context: BrowserContext, path: str, condition: str) -> tuple[float, float, float]:
    """Seconds by the clock, of the server's CPU, and of the CPU of the page's main thread."""
    with context.new_page() as page:
        session = context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        began = time.process_time()
        page.goto(path, wait_until="commit")
        wall_s = page.evaluate(_WHEN % condition) / 1000
        server_s = time.process_time() - began
        metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
    # The server finishes the request that the closed page had begun.
    time.sleep(1)
    return wall_s, server_s, metrics["TaskDuration"]


def main() -> None:
    units = [{"id": f"u{number}", "class": "tep70m"} for number in range(UNITS)]
    with tempfile.TemporaryDirectory() as folder, LocalDepot(Path(folder), NOW, units=units) as depot:
        fill(depot)
        report_costs(client_for(depot))
        with (
            chromium() as browser,
            serving(app_for(depot)) as address,
            watched_page(browser, address) as page,
        ):
            page.goto(sign_in_path(TOKEN))
            page.goto("about:blank")
            for name, (path, condition) in _PAGES.items():
                runs = [open_page(page.context, path, condition) for _ in range(RUNS)]
                wall_s, server_s, browser_s = map(statistics.median, zip(*runs, strict=True))
                print(
                    f"{name}: {wall_s:.2f} s; CPU {server_s:.2f} s server, {browser_s:.2f} s page", flush=True
                )


if __name__ == "__main__":
    main()
