import pytest

from locowatch.diagnostics.codes import MAX_ACTIVE_CODES
from locowatch.model.batch import ActiveCode, CodeReport
from locowatch.model.profiles import find_profile

HOT = ActiveCode("SPN 110 FMI 0", 2, "amber")


def test_one_ecus_all_clear_or_silence_clears_nothing_of_anothers(diagnose):
    reports = [CodeReport(0, source, (HOT,)) for source in ("j1939:0", "j1939:39", "j1939:2:0")]
    alarms = diagnose(
        900, reports=[*reports, CodeReport(5000, "j1939:39", ()), CodeReport(6000, "control", ())]
    )
    assert {alarm.component: alarm.end_ms for alarm in alarms} == {
        "engine": None,
        "ecu39": 5000,
        "bus2_ecu0": None,
    }
    assert len({alarm.id("unit") for alarm in alarms}) == 3


def test_a_repeated_report_is_one_alarm_and_a_return_is_another(diagnose):
    codes = [(HOT,), (HOT._replace(occurrences=3), HOT), (), (HOT,)]
    alarms = diagnose(reports=[CodeReport(1000 * n, "j1939:0", each) for n, each in enumerate(codes)])
    assert [(alarm.start_ms, alarm.end_ms) for alarm in alarms] == [(0, 2000), (3000, None)]
    assert alarms[0].title.startswith("Coolant temperature")


@pytest.mark.parametrize(
    ("fmi", "lamp", "grade"),
    [
        (9, "", ("advisory", "run")),
        (31, "amber", ("warning", "run")),
        (18, "", ("warning", "run")),
        (1, "", ("critical", "depot")),
        (17, "red", ("critical", "stop")),
    ],
)
def test_severity_follows_failure_mode_and_lamp(diagnose, fmi, lamp, grade):
    (alarm,) = diagnose(reports=[CodeReport(0, "j1939:0", (ActiveCode(f"SPN 100 FMI {fmi}", None, lamp),))])
    assert (alarm.severity, alarm.verdict) == grade


def test_the_raw_bytes_of_an_ambiguous_spn_reach_the_fitter(diagnose):
    (alarm,) = diagnose(reports=[CodeReport(0, "j1939:0", (HOT._replace(note="raw 6E 00 00 82"),))])
    assert "raw 6E 00 00 82" in alarm.evidence


def test_active_codes_are_bounded(diagnose):
    flood = tuple(ActiveCode(f"X{n}") for n in range(MAX_ACTIVE_CODES + 50))
    assert (
        len(diagnose(reports=[CodeReport(0, "control", flood), CodeReport(0, "j1939:0", (HOT,))]))
        == MAX_ACTIVE_CODES
    )


@pytest.mark.parametrize(
    ("code", "word"), [("846", "depot"), ("LW-102", "bearings"), ("SPN 100 FMI 4", "Oil"), ("999", "999")]
)
def test_every_code_has_advice(book, code, word):
    advice = book.advice(code, find_profile("tem-tmh"))
    assert word.lower() in advice.meaning.lower()
    assert advice.checks


def test_a_red_lamp_that_comes_on_later_gives_one_stop(diagnose):
    lamps = ["amber", "red", "amber", "red"]
    codes = [tuple(ActiveCode(code, 1, lamp) for code in (HOT.code, "SPN 609 FMI 9")) for lamp in lamps]
    alarms = diagnose(reports=[CodeReport(1000 * n, "j1939:0", each) for n, each in enumerate(codes)])
    assert [(alarm.code, alarm.start_ms, alarm.end_ms, alarm.verdict) for alarm in alarms] == [
        (HOT.code, 0, 1000, "depot"),
        ("SPN 609 FMI 9", 0, None, "run"),
        (HOT.code, 1000, None, "stop"),
    ]
