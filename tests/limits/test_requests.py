import http.client

import pytest

from tests.limits.bombs import MIB, gzipped, workbook
from tests.support.system import TOKEN

SLIPS = b"unit,date,litres\n"
YEARS = {"start": "2016-01-01T00:00:00Z", "end": "2026-01-01T00:00:00Z"}
FORM_START = b'--x\r\nContent-Disposition: form-data; name="file"; filename="slips.csv"\r\n\r\n'


@pytest.mark.parametrize("path", ["/api/v1/fuel/slips", "/sign-in"])
@pytest.mark.parametrize("announced", [True, False])
def test_a_huge_upload_is_refused_after_its_first_megabyte(server, path, announced):
    connection = http.client.HTTPConnection("127.0.0.1", server.web_port, timeout=120)
    connection.putrequest("POST", path)
    connection.putheader("Authorization", f"Bearer {TOKEN}")
    connection.putheader("Sec-Fetch-Site", "same-origin")
    connection.putheader("Content-Type", "multipart/form-data; boundary=x")
    connection.putheader(
        *(("Content-Length", str(1 << 40)) if announced else ("Transfer-Encoding", "chunked"))
    )
    connection.endheaders()
    # The answer must come though the body never ends.
    piece = FORM_START + b"a" * MIB
    connection.send(piece if announced else b"%x\r\n%b\r\n" % (len(piece), piece))
    assert connection.getresponse().status == 413
    connection.close()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gzipped(SLIPS, b" " * 1023 + b"\n", 100), "more than 16 MiB"),
        (lambda: workbook(b"<row/>" * 3 * MIB, ballast=MIB // 2), "more than 16 MiB"),
        (lambda: SLIPS + b"u1,x,1\n" * 100_000, "more than 50,000 rows"),
    ],
    ids=["gzip", "workbook", "rows"],
)
def test_a_small_upload_that_stands_for_too_much_is_refused(server, make, cause):
    answer = server.http.post("/api/v1/fuel/slips", files={"file": ("slips", make())})
    assert answer.is_client_error and cause in answer.text


@pytest.mark.parametrize(
    ("path", "query", "limit"),
    [
        ("/locomotives/u1/series", YEARS | {"signals": "speed_kmh"}, "400 days"),
        ("/locomotives/u1/series", {"signals": "speed_kmh", "points": 10**9}, "2000"),
        ("/locomotives/u1/series", {"signals": ",".join(f"s{n}" for n in range(101))}, "100"),
        ("/locomotives/u1/export", YEARS, "31 days"),
        ("/locomotives/u1/track", YEARS, "31 days"),
        ("/locomotives/u1/characteristic", YEARS, "days"),
        ("/fuel/report", {"period": "1990..2026"}, "3660 days"),
        ("/maintenance/reliability", {"days": 100_000}, "3660"),
        ("/alarm-statistics", {"days": 100_000}, "366"),
        ("/alarms", {"limit": 10**9}, "1000"),
    ],
)
def test_a_query_for_too_much_is_told_the_limit(server, path, query, limit):
    answer = server.http.get(f"/api/v1{path}", params=query)
    assert answer.is_client_error and limit in answer.text


def test_the_longest_queries_are_answered(server):
    signals = ",".join(f"s{n}" for n in range(100))
    period = {"start": "2025-01-01T00:00:00Z", "end": "2026-02-05T00:00:00Z"}
    assert len(server.get("/locomotives/u1/series", signals=signals, points=2000, **period)["signals"]) == 100
    assert len(server.get("/fuel/report", period="2017..2026", per="day")["rows"]) == 2 * 3652
    assert server.items("/alarms", **YEARS) == []
