"""Early warnings from one recording, as the depot would have raised them."""

from dataclasses import replace

from locowatch.diagnostics.diagnoser import alarm_key
from locowatch.diagnostics.rulebook import RuleBook
from locowatch.diagnostics.trends.daily import DailySums
from locowatch.diagnostics.trends.indicators import shipped_indicators
from locowatch.diagnostics.trends.judge import judge_days
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch
from locowatch.model.profiles import ClassProfile


class RecordedDrifts:
    def __init__(self, book: RuleBook, profile: ClassProfile) -> None:
        self._book, self._profile = book, profile
        self._sums = DailySums(shipped_indicators(), book.limits(profile)["running_min_rpm"], None)

    def feed(self, batch: Batch) -> None:
        """In time order, with at least one row."""
        self._sums.feed(batch)

    def warnings(self) -> list[Alarm]:
        """One that still stands carries the newest estimate."""
        sums, found = self._sums.changed, {}
        for day in judge_days(shipped_indicators(), self._book, self._profile, sums, sorted(sums), {}):
            for track, outlook, changed in day.decisions.values():
                if track.warning:
                    found[alarm_key(track.warning)] = replace(track.warning, evidence=outlook.evidence)
                elif changed:
                    found[alarm_key(changed)] = changed
        return list(found.values())
