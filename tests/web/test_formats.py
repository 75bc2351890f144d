from zoneinfo import ZoneInfo

import pytest

from locowatch.model.times import parse_iso
from locowatch.web.formats import days_away, duration, number


@pytest.mark.parametrize(
    ("due", "words"),
    [
        ("2026-12-20T23:59", "today"),
        ("2026-12-21T00:01", "tomorrow"),
        ("2026-12-19T23:00", "yesterday"),
        ("2026-12-25T01:00", "in 5 days"),
        ("2026-12-13T22:00", "7 days ago"),
        ("2031-11-09T12:00", "in 4.9 years"),
    ],
)
def test_days_are_counted_by_the_depots_calendar(due, words):
    zone = ZoneInfo("Europe/Vilnius")
    assert days_away(parse_iso(due, zone), parse_iso("2026-12-20T05:14", zone), zone) == words


@pytest.mark.parametrize(
    ("span_s", "text"),
    [(-5, "0 s"), (59, "59 s"), (60, "1 min"), (3660, "1 h 1 min"), (172_800, "2 days"), (10**8, "3 years")],
)
def test_durations(span_s, text):
    assert duration(span_s * 1000) == text


def test_numbers_have_no_negative_zero():
    assert [number(value) for value in (-0.2, -1234.6)] == ["0", "−1\u202f235"]
