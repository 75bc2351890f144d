"""What two sets of rules make of the same samples."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from locowatch.diagnostics.diagnoser import Diagnoser, alarm_key
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch


@dataclass(slots=True)
class Difference:
    """The spells of one code and component."""

    present: list[Alarm] = field(default_factory=list)
    changed: list[Alarm] = field(default_factory=list)

    @property
    def added(self) -> list[Alarm]:
        return _unmatched(self.changed, self.present)

    @property
    def dropped(self) -> list[Alarm]:
        return _unmatched(self.present, self.changed)


def compare(
    present: Diagnoser, changed: Diagnoser, batches: Iterable[Batch]
) -> dict[tuple[str, str], Difference]:
    """By code and component."""
    before: dict[tuple[int, str, str], Alarm] = {}
    after: dict[tuple[int, str, str], Alarm] = {}
    for batch in batches:
        before |= {alarm_key(alarm): alarm for alarm in present.feed(batch)}
        after |= {alarm_key(alarm): alarm for alarm in changed.feed(batch)}
    found: dict[tuple[str, str], Difference] = {}
    for key in sorted(before):
        found.setdefault(key[1:], Difference()).present.append(before[key])
    for key in sorted(after):
        found.setdefault(key[1:], Difference()).changed.append(after[key])
    return dict(sorted(found.items()))


def _unmatched(spells: list[Alarm], others: list[Alarm]) -> list[Alarm]:
    """Those that overlap none of the others, as an earlier start is no new event. Both are in order."""
    unmatched, index = [], 0
    for spell in spells:
        while index < len(others) and _end(others[index]) < spell.start_ms:
            index += 1
        if index == len(others) or others[index].start_ms > _end(spell):
            unmatched.append(spell)
    return unmatched


def _end(spell: Alarm) -> float:
    return float("inf") if spell.end_ms is None else spell.end_ms
