"""What a report's entries are: numbers in a row, values at points, columns of these, or named quantities."""

from collections.abc import Sequence
from typing import NamedTuple

from mpinterp.typing import Exact


class Layout(NamedTuple):
    names: Sequence[str] = ()  # of the entries
    points: Sequence[Exact] = ()  # of the entries of one column
    columns: Sequence[str] = ()  # their names, if the entries run through several
    rows: int = 0  # the entries in each of those

    def label(self, i: int) -> str:
        """Entry i in a table."""
        if self.columns:
            column, row = divmod(i, self.rows)
            return f"{row} of {self.columns[min(column, len(self.columns) - 1)]}"
        return self.names[i] if self.names else str(i)

    def place(self, i: int) -> str:
        """Entry i in a sentence."""
        return self.label(i) if self.names else f"index {self.label(i)}"
