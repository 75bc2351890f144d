"""The batches that the depot has not acknowledged yet, on disk."""

from locowatch.edge.spool.entry import Entry, Stamp, entries_of
from locowatch.edge.spool.spool import Spool

__all__ = ["Entry", "Spool", "Stamp", "entries_of"]
