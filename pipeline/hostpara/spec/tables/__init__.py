"""From the source of `[cases]` to a table of cells. What the columns mean is not decided here."""

from hostpara.spec.tables.encodings import GuessedEncodingWarning
from hostpara.spec.tables.source import SOURCE_KEYS, read_table
from hostpara.spec.tables.table import RawTable

__all__ = ["SOURCE_KEYS", "GuessedEncodingWarning", "RawTable", "read_table"]
