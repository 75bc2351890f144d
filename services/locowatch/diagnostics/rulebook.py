"""The shipped rules and codes, with a user's files laid over them."""

import hashlib
import keyword
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from locowatch.diagnostics.advice import Advice, general_advice
from locowatch.diagnostics.expressions import RESERVED_WORDS, Vocabulary
from locowatch.diagnostics.graph import can_hold
from locowatch.diagnostics.plan import Plan
from locowatch.diagnostics.schema import Fault, RuleFile
from locowatch.model.base import suggestion
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import ClassProfile, builtin_profiles
from locowatch.model.signals import Catalogue, builtin_catalogue
from locowatch.model.yamlfile import YamlFile

__all__ = ["Advice", "RuleBook", "RuleFile", "load_rulebook"]

_SECTIONS = ("limits", "terms", "rules", "codes")
# The numbers of a class profile, by the names that expressions give them.
_FIGURES = {
    f"rated_{name}" if name in builtin_catalogue() else name: name
    for name, field in ClassProfile.model_fields.items()
    if field.annotation is int or (field.default is None and "float" in str(field.annotation))
}


class RuleBook:
    def __init__(self, files: Sequence[YamlFile], catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self.texts = tuple(file.text for file in files)
        self.digest = hashlib.sha256("\0".join(self.texts).encode()).hexdigest()[:20]
        self._origins: dict[tuple[str, ...], YamlFile] = {}
        self._content = self._merge(files)
        self.rules = self._content.rules
        self.codes = self._content.codes
        self.terms = self._content.terms
        self.limit_notes = {name: limit.about for name, limit in self._content.limits.items()}
        self._faults: dict[str, Fault] = dict(self.codes)
        self._plan_for = lru_cache(maxsize=256)(self._compile)
        self._check_names()
        self._check_rules()
        # Compiling finds the faults in expressions now, and not when a unit first speaks.
        self.plan(builtin_profiles()["tep70m"])

    def plan(self, profile: ClassProfile) -> Plan:
        figures = tuple((name, getattr(profile, field)) for name, field in _FIGURES.items())
        return self._plan_for(figures + tuple(sorted(profile.limits.items())))

    def check_limits(self, limits: Mapping[str, float]) -> None:
        for name in limits:
            if name not in self._content.limits:
                raise ConfigError(f"unknown limit {name!r}; {suggestion(name, self._content.limits)}")

    def limits(self, profile: ClassProfile) -> dict[str, float]:
        """The limits in force. One that rests on a figure that the class lacks is left out."""
        return dict(self.plan(profile).limits)

    def inactive(self, profile: ClassProfile, signals: Iterable[str]) -> list[str]:
        """The names of the rules that cannot fire, for want of a signal or a class figure."""
        present = frozenset(signals)
        able = {each.name for each in self.plan(profile).rules if can_hold(each.onset.mask, present)}
        return [name for name in self.rules if name not in able]

    def advice(self, code: str, profile: ClassProfile) -> Advice:
        if fault := self._faults.get(code):
            return Advice(fault.meaning or fault.title, fault.causes, fault.checks)
        return general_advice(code, profile)

    def _compile(self, given: tuple[tuple[str, float | None], ...]) -> Plan:
        self.check_limits({name: value or 0 for name, value in given[len(_FIGURES) :]})
        constants = {name: float("nan" if value is None else value) for name, value in given}
        return Plan(self._content, self.catalogue, constants, self._error)

    def _error(self, keys: tuple[str, ...], problem: str) -> ConfigError:
        return self._origins[keys[:2]].error(keys, problem)

    def _merge(self, files: Sequence[YamlFile]) -> RuleFile:
        merged: dict[str, Any] = {section: {} for section in _SECTIONS}
        disabled: list[str] = []
        for file in files:
            content = file.validate(RuleFile)
            for section in _SECTIONS:
                merged[section] |= getattr(content, section)
                self._origins |= {(section, name): file for name in getattr(content, section)}
            for index, name in enumerate(content.disable):
                if merged["rules"].pop(name, None) is None and name not in disabled:
                    problem = f"unknown rule {name!r}; {suggestion(name, merged['rules'])}"
                    raise file.error(("disable", index), problem)
                disabled.append(name)
        return RuleFile(**merged, disable=tuple(disabled))

    def _check_names(self) -> None:
        families = Vocabulary(self.catalogue, 0).families
        taken = {*self.catalogue, *families, *_FIGURES, *RESERVED_WORDS, *keyword.kwlist}
        for section in ("limits", "terms"):
            for name in getattr(self._content, section):
                if name in taken:
                    problem = "a signal, class figure, limit or reserved word has this name; choose another"
                    raise self._error((section, name), problem)
                taken.add(name)

    def _check_rules(self) -> None:
        causes = {*self.rules, *self._content.disable, *(known.name for known in self.codes.values())}
        for name, rule in self.rules.items():
            if other := self._faults.get(rule.code):
                problem = f"{rule.code} already stands for {other.title!r}; choose another code"
                raise self._error(("rules", name, "code"), problem)
            self._faults[rule.code] = rule
            for cause in rule.suppressed_by:
                if cause not in causes:
                    problem = f"unknown rule {cause!r}; {suggestion(cause, causes)}"
                    raise self._error(("rules", name, "suppressed_by"), problem)


def load_rulebook(paths: Sequence[Path] = (), catalogue: Catalogue = builtin_catalogue()) -> RuleBook:  # noqa: B008
    shipped = sorted(Path(__file__).with_name("rules").glob("*.yaml"))
    return RuleBook([YamlFile(path) for path in (*shipped, *paths)], catalogue)


def rulebook_from_texts(texts: Sequence[str], catalogue: Catalogue) -> RuleBook:
    """A book as it once was, from its `texts`."""
    return RuleBook(
        [YamlFile(Path(f"stored rule file {n}"), text) for n, text in enumerate(texts, 1)], catalogue
    )
