"""What an analysis must do, so that live data and late data give the same results."""

from typing import Protocol

from sqlalchemy import Connection

from locowatch.model.batch import Batch
from locowatch.model.span import Span


class Analysis(Protocol):
    """A module's `ANALYSIS`: made from (site, unit, state), fed in time order, recorded once and then dumped.

    The results may depend only on the state and the samples, not on how they are cut into batches.
    """

    def feed(self, batch: Batch) -> None: ...

    def record(self, tx: Connection, span: Span) -> None:
        """Write what the samples fed have decided."""

    def dump(self) -> bytes:
        """Equal states give equal bytes. Reworking goes on day by day until a day ends in the state that it
        ended in before, so a state should forget the distant past."""
