"""Tests for rules, as YAML that an engineer can write: some readings, and the alarms that they must give."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, FiniteFloat, model_validator

from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.diagnostics.expressions import Vocabulary
from locowatch.diagnostics.rulebook import RuleBook
from locowatch.diagnostics.schema import Code, Name
from locowatch.model.alarm import Alarm
from locowatch.model.base import Label, Strict, one_or_many, suggestion
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport, Values
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import ClassProfile, resolve_profile
from locowatch.model.validation import validate
from locowatch.model.yamlfile import YamlFile

SHIPPED_CASES = Path(__file__).with_name("rule_tests")


def _as_steps(value: Any) -> Any:
    return value if isinstance(value, dict) else {0: value}


# From each second on, a value or none.
Steps = Annotated[dict[Annotated[int, Field(ge=0)], FiniteFloat | None], BeforeValidator(_as_steps)]


class Case(Strict):
    about: Label
    class_name: str = Field("tep70m", alias="class")
    limits: dict[Name, FiniteFloat] = Field(default_factory=dict)
    seconds: int = Field(600, ge=1, le=86_400)
    every_s: int = Field(1, ge=1, le=3600)
    readings: dict[Name, Annotated[list[Steps], BeforeValidator(one_or_many)]] = Field(min_length=1)
    """A number, or numbers by the second from which they hold. For motor_current_a, a list of these."""
    noise: dict[Name, Annotated[list[Steps], BeforeValidator(one_or_many)]] = Field(default_factory=dict)
    """Standard deviations, in the same form."""
    codes: tuple[Code, ...] = ()
    """The control computer's codes, active throughout."""
    alarms: tuple[str, ...]
    """Every rule alarm that must be raised, as "name" or "name component". Any other fails the case."""
    evidence: str = ""
    """Text that the first of them must show."""

    @model_validator(mode="after")
    def _check_noise(self) -> Self:
        if stray := self.noise.keys() - self.readings.keys():
            raise ValueError(f"{min(stray)} has noise but no readings")
        return self


class CaseFile(Strict):
    tests: dict[Name, tuple[Case, ...]] = Field(min_length=1)
    """By the name of the rule that they test."""


@dataclass(frozen=True, slots=True)
class Outcome:
    rule: str
    about: str
    fires: bool
    """Whether the case expects its rule's alarm."""
    failure: ConfigError | None


def run_cases(path: Path, book: RuleBook) -> Iterator[Outcome]:
    file = YamlFile(path)
    for rule, cases in file.validate(CaseFile).tests.items():
        for index, case in enumerate(cases):
            keys = ("tests", rule, index)
            expected = [text.partition(" ")[::2] for text in case.alarms]
            try:
                for name in (rule, *(name for name, _ in expected)):
                    if name not in book.rules:
                        raise ConfigError(f"unknown rule {name!r}; {suggestion(name, book.rules)}")
                profile = resolve_profile(case.class_name, path.parent).adjusted(case.limits)
                alarms = Diagnoser(book, profile).feed(_batch(case, book, profile))
            except ConfigError as error:
                raise file.error(keys, str(error)) from None
            problem = _compare(expected, case.evidence, [each for each in alarms if each.name in book.rules])
            fires = any(name == rule for name, _ in expected)
            yield Outcome(rule, case.about, fires, file.error(keys, problem) if problem else None)


def _compare(expected: list[tuple[str, str]], evidence: str, alarms: list[Alarm]) -> str:
    matches = [
        [alarm for alarm in alarms if alarm.name == name and component in ("", alarm.component)]
        for name, component in expected
    ]
    problems = [
        f"{' '.join(wanted).strip()} was not raised"
        for wanted, found in zip(expected, matches, strict=True)
        if not found
    ]
    problems += [
        f"{alarm.name} {alarm.component} was raised at {alarm.raised_ms // 1000} s ({alarm.evidence})"
        for alarm in alarms
        if not any(alarm in found for found in matches)
    ]
    if evidence and matches and matches[0] and evidence not in matches[0][0].evidence:
        problems.append(f"the evidence is {matches[0][0].evidence!r}")
    return "; ".join(problems)


def _batch(case: Case, book: RuleBook, profile: ClassProfile) -> Batch:
    time_s = np.arange(0, case.seconds + 1, case.every_s)
    families = Vocabulary(book.catalogue, profile.motors).families
    random = np.random.default_rng(0)

    def expand(given: dict[str, list[dict[int, float | None]]]) -> dict[str, Values]:
        columns = {}
        for name, members in given.items():
            if name not in families and name not in book.catalogue:
                known = [*book.catalogue, *families]
                raise ConfigError(f"unknown signal {name!r}; {suggestion(name, known)}")
            signals = families[name][1] if name in families else (name,)
            if len(members) not in (1, len(signals)):
                raise ConfigError(
                    f"{name} has {len(members)} entries; give one, or one for each of {len(signals)}"
                )
            for signal, steps in zip(signals, members * len(signals), strict=False):
                columns[signal] = np.full(len(time_s), np.nan)
                for from_s in sorted(steps):
                    columns[signal][time_s >= from_s] = steps[from_s]
        return columns

    columns = expand(case.readings)
    for name, deviation in expand(case.noise).items():
        columns[name] += np.nan_to_num(deviation) * random.standard_normal(len(time_s))
    report = CodeReport(0, CONTROL_SOURCE, tuple(map(ActiveCode, case.codes)))
    return validate(Batch.from_columns(time_s * 1000, columns, [report]), book.catalogue)
