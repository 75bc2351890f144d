import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from locowatch.diagnostics.functions import FUNCTIONS
from locowatch.diagnostics.reference import code_reference
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import find_profile

TEP70M = find_profile("tep70m")
MANUAL = Path(__file__).parents[2] / "docs/rules.md"


def rule(when, more=""):
    return f"rules:\n  own:\n    code: X-1\n    title: Own\n    when: {json.dumps(when)}\n    {more}\n"


@pytest.mark.parametrize(
    ("when", "problem"),
    [
        ("oil_tmp_c > 1", "did you mean 'oil_temp_c'"),
        ("oil_temp_c >", "not a valid expression"),
        ("oil_temp_c", "a condition is needed"),
        ("running + 1 > 0", "a number is needed"),
        ("oil_temp_c.real > 1", "not allowed"),
        ("oil_temp_c[0] > 1", "not allowed"),
        ("oil_temp_c ** 9 > 1", "not allowed"),
        ("oil_temp_c > 'hot'", "not allowed"),
        ("(lambda: 1)() > 0", "not allowed"),
        ("print(1) > 0", "unknown function"),
        ("abs(1, 2) > 0", "cannot take 2"),
        ("motor_temp_c > 180", "add 'each: motor'"),
        ("motor_temp_c > brake_resistor_temp_c", "mixes values"),
        ("mean(oil_temp_c) > 1", "needs a value per member"),
        ("lasted(running, oil_temp_c)", "no signals"),
        ("curve(oil_temp_c, 2, 0, 1, 0) > 0", "must rise"),
        ("reading > 0", "each: sensor"),
        ("-" * 900 + "1 > 0", "nested"),
    ],
)
def test_a_bad_expression_names_file_line_key_and_fix(own_book, when, problem):
    with pytest.raises(ConfigError, match=rf"own\.yaml:5: rules\.own\.when: .*{re.escape(problem)}"):
        own_book(rule(when))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rule("running", "for_s: -1"), r":6: rules.own.for_s: a time must be"),
        (rule("running", "each: moter"), r":6: rules.own.each: .*did you mean 'motor'"),
        (rule("running", "evidence: '{oil_temp_c:99999d}'"), r":6: rules.own.evidence: .*unknown format"),
        (rule("running", "evidence: '{oil_temp_c'"), r":6: rules.own.evidence"),
        (rule("running", "suppressed_by: [own]"), "suppress each other"),
        (rule("running", "suppressed_by: [wheel_slp]"), "did you mean 'wheel_slip'"),
        (rule("running").replace("X-1", "LW-101"), r":3: rules.own.code: LW-101 already"),
        ("disable: [wheelslip]", r":1: disable\[0\]: .*did you mean 'wheel_slip'"),
        ("terms:\n  a: b\n  b: a", r":2: terms.a: is defined by itself"),
        ("terms:\n  oil_temp_c: 1", r":2: terms.oil_temp_c: .*choose another"),
        ("terms:\n  running: engine_sped_rpm > 0", r":2: terms.running: unknown name"),
        ("limits:\n  hot: {default: oil_temp_c}", r":2: limits.hot.default: .*no signals"),
        (rule("running", "each: sensor\n    per_signal: {oil_tmp_c: {x: 1}}"), "did you mean 'oil_temp_c'"),
        (rule("running", "each: sensor\n    per_signal: {oil_temp_c: {x: motor_temp_c}}"), "reduce it"),
        (rule("running", "terms: {x: nothing}"), r":6: rules.own.terms.x: unknown name"),
        ("rule: {}", "did you mean 'rules'"),
    ],
)
def test_other_mistakes_are_found_at_load(own_book, text, message):
    with pytest.raises(ConfigError, match=message):
        own_book(text)


def test_a_users_file_adds_replaces_and_disables(own_book, diagnose):
    book = own_book(
        rule("oil_temp_c > 110") + "limits:\n  coolant_max_c: {default: 90}\ndisable: [engine_overspeed]"
    )
    alarms = diagnose(book=book, oil_temp_c=120, coolant_temp_c=95, engine_speed_rpm=2500)
    assert [alarm.code for alarm in alarms] == ["LW-101", "X-1"]
    assert alarms[1].evidence == "oil_temp_c is 120"


@pytest.mark.parametrize(
    ("when", "fires"),
    [
        ("not exhaust_temp_c > 500", False),
        ("exhaust_temp_c != 500", False),
        ("exhaust_temp_c > 500 or oil_temp_c > 50", True),
        ("not (exhaust_temp_c > 500 and oil_temp_c < 50)", True),
        ("first(exhaust_temp_c > 500, true)", True),
        ("oil_temp_c / 0 > 1", False),
        ("80 < oil_temp_c < 100", True),
    ],
)
def test_an_absent_signal_is_unknown_and_not_false(own_book, diagnose, when, fires):
    assert bool(diagnose(book=own_book(rule(when)), oil_temp_c=90)) == fires


def test_limits(book):
    assert book.limits(TEP70M)["engine_max_rpm"] == 2016
    assert "engine_max_rpm" not in book.limits(find_profile("generic"))
    book.check_limits({"coolant_max_c": 99})
    with pytest.raises(ConfigError, match="did you mean 'coolant_max_c'"):
        book.check_limits({"coolant_max": 99})
    with pytest.raises(ConfigError, match="unknown limit"):
        book.limits(TEP70M.model_copy(update={"limits": {"oil_temp_c": 1}}))


def test_units_with_equal_figures_share_one_plan(book):
    assert book.plan(TEP70M) is book.plan(TEP70M.model_copy(update={"id": "twin"}))


def test_rules_that_lack_a_signal_or_figure_are_inactive(book):
    inactive = book.inactive(find_profile("generic"), ["engine_speed_rpm", "coolant_temp_c"])
    assert set(book.rules) - set(inactive) == {
        "coolant_overheat",
        *("sensor_implausible", "sensor_stuck", "sensor_missing"),
    }
    assert book.inactive(TEP70M, book.catalogue) == []
    assert book.inactive(find_profile("tem-lth"), book.catalogue) == ["heating_overload", "current_mismatch"]
    assert "engine_overspeed" in book.inactive(find_profile("generic"), book.catalogue)


def test_the_manual_lists_every_function():
    assert [name for name in FUNCTIONS if f"`{name}(" not in MANUAL.read_text()] == []


def test_every_code_is_explained_and_in_the_reference(book):
    reference = code_reference()
    for code, fault in (*book.codes.items(), *((each.code, each) for each in book.rules.values())):
        assert all((fault.meaning, fault.causes, fault.checks)), code
        assert f"## {code}\n" in reference
    assert [name for name in book.limits(TEP70M) if f"| `{name}` |" not in reference] == []


def test_no_cause_hides_a_fault_that_must_stop_the_locomotive(book):
    assert [name for name, each in book.rules.items() if each.verdict == "stop" and each.suppressed_by] == []


def test_a_sensor_rule_may_ask_something_else_of_each_signal(own_book, diagnose):
    more = "each: sensor\n    per_signal: {oil_temp_c: {top: 60}, motor_temp_c: {top: mean(motor_temp_c)}}"
    book = own_book(rule("excess > 10", more + "\n    terms: {excess: reading - top}"))
    alarms = diagnose(book=book, oil_temp_c=80, coolant_temp_c=90, motor_temp_c=[50, 70, 50])
    assert [alarm.component for alarm in alarms] == ["motor2_temp_c", "oil_temp_c"]


def test_the_engine_imports_no_server_library():
    script = "import sys, locowatch.diagnostics.diagnoser; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"scipy", "pandas", "pyarrow", "duckdb", "sqlalchemy", "fastapi"}.isdisjoint(loaded.split())


def test_the_manuals_example_works(own_book, diagnose):
    example = re.search(r"```yaml\n(limits:.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    (alarm,) = diagnose(book=own_book(example), motor_temp_c=[90, 140, 90, 90], throttle_pct=50)
    assert alarm.evidence == "Motor 2 is 50 K hotter than the others"
