"""Tables as people save them: CSV, TSV and xlsx. `open_table` reads any, and `samples` reads recordings."""

from locowatch.frames.table.reader import Rows, Table, open_table
from locowatch.frames.text import Upload
from locowatch.model.mapping import TableFormat

__all__ = ["Rows", "Table", "TableFormat", "Upload", "open_table"]
