"""What a rule file may hold."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from locowatch.model.alarm import Severity, Verdict
from locowatch.model.base import Label, Strict
from locowatch.model.signals import SIGNAL_NAME_PATTERN

# What `each` says for a rule that watches every signal on its own.
EACH_SENSOR = "sensor"


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, bool) else value


Name = Annotated[str, Field(pattern=SIGNAL_NAME_PATTERN)]
Expression = Annotated[str, BeforeValidator(_as_text), Field(min_length=1, max_length=1000)]
Sentence = Annotated[str, Field(min_length=1, max_length=1000)]
Code = Annotated[str, Field(min_length=1, max_length=64)]


class Limit(Strict):
    """A number that a class or a unit may override under its `limits`."""

    default: Expression
    """A number, or an expression over class figures and other limits."""
    about: str = ""


class Fault(Strict):
    """What a fitter is told."""

    title: Label
    severity: Severity = "warning"
    verdict: Verdict = "run"
    """Whether the locomotive may run on, may only run to the depot, or must stop."""
    component: Label = "locomotive"
    meaning: str = ""
    causes: tuple[Sentence, ...] = ()
    checks: tuple[Sentence, ...] = ()


class KnownCode(Fault):
    """A code that the control computer or a J1939 ECU sends."""

    name: Name


class Rule(Fault):
    """A fault that is found in the readings."""

    code: Code
    each: Name | None = None
    """Judge each `motor`, `axle`, `brake_resistor`, `motor_fan` or `sensor` apart, as its own component."""
    signals: tuple[Name, ...] = ()
    """With `each: sensor`, the signals to watch. All of them by default."""
    per_signal: dict[Name, dict[Name, Expression]] = Field(default_factory=dict)
    """With `each: sensor`, names that stand for another expression for each signal, and else for unknown."""
    terms: dict[Name, Expression] = Field(default_factory=dict)
    """Named expressions of this rule alone. Each may use `reading`, `per_signal` and those above it."""
    when: Expression
    for_s: Expression = "0"
    """How long `when` must hold."""
    clear: Expression | None = None
    """By default, the opposite of `when`."""
    clear_for_s: Expression = "0"
    suppressed_by: tuple[Name, ...] = ()
    """Names of the rules and known codes that are root causes of this one."""
    evidence: Sentence | None = None
    """A sentence with expressions in braces, such as {coolant_temp_c:.1f}."""


class RuleFile(Strict):
    """An entry replaces an earlier file's entry of the same name."""

    limits: dict[Name, Limit] = Field(default_factory=dict)
    terms: dict[Name, Expression] = Field(default_factory=dict)
    """Named expressions, for use in rules and other terms."""
    rules: dict[Name, Rule] = Field(default_factory=dict)
    codes: dict[Code, KnownCode] = Field(default_factory=dict)
    disable: tuple[Name, ...] = ()
    """Names of rules to switch off."""
