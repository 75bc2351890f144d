"""A rule book compiled for one class and set of limits. It holds no state, so units share it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.evidence import Evidence
from locowatch.diagnostics.expressions import READING, Compiler, DefinitionError, Vocabulary, names_in
from locowatch.diagnostics.functions import Value, condition, number, seconds
from locowatch.diagnostics.graph import Condition, ExpressionError, Members, Node, walk
from locowatch.diagnostics.readings import SignalTable
from locowatch.diagnostics.schema import EACH_SENSOR, Rule, RuleFile
from locowatch.model.base import suggestion
from locowatch.model.errors import ConfigError
from locowatch.model.signals import Catalogue

# Makes the error for a place in the rule files, such as ("rules", "wheel_slip", "when").
Locate = Callable[[tuple[str, ...], str], ConfigError]


@dataclass(frozen=True, slots=True)
class Trigger:
    """A condition that must hold for some time."""

    mask: Node
    delay_ms: float
    signal_rows: tuple[NDArray[np.intp], ...]
    """Per member, the signals that must all have been read again after the delay."""


@dataclass(frozen=True, slots=True, eq=False)
class CompiledRule:
    name: str
    rule: Rule
    members: Members | None
    components: tuple[str, ...]
    words: tuple[Mapping[str, str], ...]
    named_signals: tuple[frozenset[str], ...]
    """Per member, the signals that `when` names itself. An alarm on such a sensor suppresses the rule."""
    onset: Trigger
    recovery: Trigger
    evidence: Evidence
    table: SignalTable


class Plan:
    def __init__(
        self, content: RuleFile, catalogue: Catalogue, constants: Mapping[str, float], locate: Locate
    ) -> None:
        self._content = content
        self._catalogue = catalogue
        self._locate = locate
        self._vocabulary = Vocabulary(catalogue, int(constants["motors"]))
        defaults = {name: limit.default for name, limit in content.limits.items()}
        self._compiler = Compiler(self._vocabulary, constants, defaults | content.terms)

        self.table = self._vocabulary.table
        self.limits: dict[str, float] = {}
        for name in content.limits:
            with self._at("limits", name, "default"):
                if np.isfinite(value := self._compiler.limit(name)):
                    self.limits[name] = round(value, 6)
        for name in content.terms:
            with self._at("terms", name):
                self._compiler.compile(name)
        self.rules = [self._compile(name, content.rules[name]) for name in self._causes_first()]
        used = (
            node
            for each in self.rules
            for node in (each.onset.mask, each.recovery.mask, *each.evidence.nodes)
        )
        self.remembering = [node for node in walk(used) if node.remembers]
        self.memory_keys = frozenset(node.key for node in self.remembering)

    @contextmanager
    def _at(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except DefinitionError as error:
            section = "terms" if error.name in self._content.terms else "limits"
            raise self._locate((section, error.name), str(error)) from None
        except ExpressionError as error:
            raise self._locate(keys, str(error)) from None
        except RecursionError:
            raise self._locate(keys, "too involved; simplify it") from None

    def _causes_first(self) -> list[str]:
        rules = self._content.rules
        sensors = [name for name, rule in rules.items() if rule.each == EACH_SENSOR]
        causes = {
            name: [*rule.suppressed_by, *(() if name in sensors else sensors)] for name, rule in rules.items()
        }
        try:
            return [name for name in TopologicalSorter(causes).static_order() if name in rules]
        except CycleError as error:
            cycle = error.args[1]
            problem = f"these rules suppress each other: {' -> '.join(cycle)}; break the circle"
            raise self._locate(("rules", cycle[0], "suppressed_by"), problem) from None

    def _compile(self, name: str, rule: Rule) -> CompiledRule:
        with self._at("rules", name, "signals"):
            sensors = self._sensors(rule)
        with self._at("rules", name, "each"):
            members, subjects = self._subjects(rule, sensors)
        words = tuple(subjects.values())

        own = self._own_names(name, rule, sensors)

        def build(text: str) -> Value:
            value = self._compiler.compile(text, sensors, own)
            for node in value if isinstance(value, Condition) else (value,):
                if node.members and node.members != members:
                    kind = node.members.kind
                    raise ExpressionError(f"gives a value per {kind}; add 'each: {kind}', or use highest()")
            return value

        def trigger(mask: Node, key: str, delay: str) -> Trigger:
            with self._at("rules", name, key):
                delay_ms = round(seconds(build(delay)) * 1000)
                read = {signal for node in walk([mask]) if node.signals != sensors for signal in node.signals}
            itself = [{sensor} for sensor in sensors] or [set()] * len(subjects)
            rows = (
                np.array([self.table.row_of[each] for each in read | more], dtype=np.intp) for more in itself
            )
            return Trigger(mask, delay_ms, tuple(rows))

        with self._at("rules", name, "when"):
            when = condition(build(rule.when))
            named = tuple(self._named_signals(rule, members, member) for member in range(len(subjects)))
        with self._at("rules", name, "clear"):
            clear = condition(build(rule.clear)).yes if rule.clear else when.no
        with self._at("rules", name, "evidence"):
            template = rule.evidence or self._plain_evidence(rule)
            evidence = Evidence(template, tuple(words[0]), lambda text: number(build(text)))
        onset = trigger(when.yes, "for_s", rule.for_s)
        recovery = trigger(clear, "clear_for_s", rule.clear_for_s)
        return CompiledRule(
            name, rule, members, tuple(subjects), words, named, onset, recovery, evidence, self.table
        )

    def _own_names(self, name: str, rule: Rule, sensors: tuple[str, ...]) -> dict[str, Value]:
        parts: dict[str, dict[int, tuple[Value, int]]] = {}
        for signal, expressions in rule.per_signal.items():
            with self._at("rules", name, "per_signal", signal):
                if signal not in (watched := rule.signals or (*self._catalogue, *self._vocabulary.families)):
                    raise ExpressionError(f"is not among the rule's signals; {suggestion(signal, watched)}")
                family = self._vocabulary.families.get(signal, (None,))[0]
                for key, text in expressions.items():
                    value = self._compiler.compile(text)
                    if (value.yes if isinstance(value, Condition) else value).members not in (None, family):
                        raise ExpressionError(f"{key} gives a value per member; reduce it, as with highest()")
                    for index, sensor in enumerate(self._expand(signal)):
                        parts.setdefault(key, {})[sensors.index(sensor)] = value, index
        with self._at("rules", name, "per_signal"):
            own = {key: self._compiler.per_sensor(len(sensors), each) for key, each in parts.items()}
        for key, text in rule.terms.items():
            with self._at("rules", name, "terms", key):
                own[key] = self._compiler.compile(text, sensors, own)
        return own

    def _sensors(self, rule: Rule) -> tuple[str, ...]:
        if rule.each != EACH_SENSOR:
            if rule.signals or rule.per_signal:
                raise ExpressionError(f"applies only with 'each: {EACH_SENSOR}'")
            return ()
        for signal in rule.signals:
            if signal not in self._catalogue and signal not in self._vocabulary.families:
                raise ExpressionError(f"unknown signal {signal!r}; {suggestion(signal, self._catalogue)}")
        listed = (each for signal in rule.signals or self._catalogue for each in self._expand(signal))
        return tuple(dict.fromkeys(listed))

    def _subjects(
        self, rule: Rule, sensors: tuple[str, ...]
    ) -> tuple[Members | None, dict[str, dict[str, str]]]:
        """The components that the rule judges, each with the words for its evidence."""
        if rule.each is None:
            return None, {rule.component: {}}
        if sensors:
            described = {name: self._catalogue.describe(name) for name in sensors}
            words = {
                name: {"label": each.label, "unit": each.unit, "note": ""} for name, each in described.items()
            }
            return Members(EACH_SENSOR, len(sensors)), words
        kinds = self._vocabulary.kinds
        if rule.each not in kinds:
            raise ExpressionError(
                f"unknown kind {rule.each!r}; {suggestion(rule.each, [*kinds, EACH_SENSOR])}"
            )
        members = kinds[rule.each]
        return members, {f"{rule.each}{n}": {"n": str(n)} for n in range(1, members.size + 1)}

    def _expand(self, name: str) -> tuple[str, ...]:
        if name in self.table.row_of:
            return (name,)
        return self._vocabulary.families[name][1] if name in self._vocabulary.families else ()

    def _named_signals(self, rule: Rule, members: Members | None, member: int) -> frozenset[str]:
        """Looks through terms that are numbers, and not through operating states."""
        found: set[str] = set()
        seen: set[str] = set()
        pending = names_in(rule.when)
        while pending:
            seen.add(name := pending.pop())
            if name in rule.terms:
                pending |= names_in(rule.terms[name]) - seen
            elif name in self._content.terms and not isinstance(self._compiler.compile(name), Condition):
                pending |= names_in(self._content.terms[name]) - seen
            signals = self._expand(name)
            by_member = name in self._vocabulary.families and self._vocabulary.families[name][0] == members
            found.update(signals[member : member + 1] if by_member else signals)
        return frozenset(found)

    def _plain_evidence(self, rule: Rule) -> str:
        names = sorted(names_in(rule.when))
        shown = [
            name
            for name in names
            if name == READING or name in self.table.row_of or (rule.each and self._fits(name, rule.each))
        ]
        return ", ".join(f"{name} is {{{name}}}" for name in shown) or rule.title.replace("{", "{{").replace(
            "}", "}}"
        )

    def _fits(self, family: str, kind: str) -> bool:
        families = self._vocabulary.families
        return family in families and families[family][0] == self._vocabulary.kinds.get(kind)
