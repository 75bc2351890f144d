"""Stores a USB bundle by the same sequencing as the radio, so whichever comes second counts for nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from locowatch.collector.intake import MAX_MESSAGES_PER_TURN, Message, Turn
from locowatch.collector.pipeline import Pipeline
from locowatch.model.errors import InputError
from locowatch.store.partitions import Share
from locowatch.wire.bundle import Bundle

# Not "data", since a bundle says nothing of the unit's link.
CHANNEL = "bundle"


@dataclass
class BundleSummary:
    unit: str
    batches: int = 0
    samples: int = 0
    repeats: int = 0

    def __str__(self) -> str:
        return (
            f"{self.unit}: stored {self.samples:,} samples in {self.batches:,} batches; "
            f"{self.repeats:,} batches had arrived before."
        )


def import_bundle(
    pipeline: Pipeline, path: Path, progress: Callable[[float], object] | None = None
) -> BundleSummary:
    """Stores nothing of a damaged file. `progress` is given the share that is done, up to 1."""
    bundle = Bundle(path)
    summary, messages, done = BundleSummary(bundle.unit), bundle.messages(), 0
    while some := [Message(CHANNEL, payload) for payload in islice(messages, MAX_MESSAGES_PER_TURN)]:
        outcome = pipeline.commit([Turn(bundle.unit, some)], Share.of(bundle.unit))
        summary.batches += outcome.counts["batches"]
        summary.samples += outcome.counts["samples"]
        summary.repeats += outcome.counts["repeats"]
        done += len(some)
        if summary.batches + summary.repeats < done:
            reasons = [ack.reason for _, ack in outcome.acks if ack.reason]
            cause = reasons[0] if reasons else "a batch could not be stored; see the log"
            raise InputError(f"{path}: {bundle.unit}: {cause} (batches stored before: {summary.batches:,})")
        if progress:
            progress(done / bundle.batches)
    return summary
