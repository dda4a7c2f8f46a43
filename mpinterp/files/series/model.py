"""The form that every layout is read into: series of cells, in sections that nest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser, is_missing, is_number
from mpinterp.files.table import column_of, printed_by
from mpinterp.isolation import isolated
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.formats import Format


@isolated
@dataclass(eq=False)
class Series:
    """A column, an array or a named scalar. Its cells are parsed only when they are asked for.

    Attributes
    ----------
    heading
        Its own name, which may be empty.
    cells
        Text as it is written, with "" for an empty cell or a null; or the numbers of a binary file.
    source, lines
        For messages: the file, and the line of each cell if the file has lines.
    shape
        That of a matrix or a larger array, whose cells stand row after row. It is empty otherwise.

    Examples
    --------
    >>> Series("x", ["0.5", "", "2"], "nodes.csv").take([0, 2]).numbers()[1]
    Fraction(2, 1)
    """

    heading: str
    cells: Any
    source: str
    lines: Sequence[int] = ()
    shape: tuple[int, ...] = ()
    _format: Format | None = None  # of exact numbers that were decoded from bytes
    _shift: int = 0  # the power of ten of a display's common factor
    _printer: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: Sequence[int]) -> Series:
        """Return the cells at these positions, as a series of their own."""
        is_array = isinstance(self.cells, np.ndarray)
        cells = self.cells[list(rows)] if is_array else [self.cells[i] for i in rows]
        return replace(self, cells=cells, lines=[self.lines[i] for i in rows] if self.lines else (), shape=())

    def place(self, i: int = 0) -> str:
        """Say where cell i stands: its file, its line and its heading."""
        return f"{self.source}, {self._place_in_file(i)}"

    def _place_in_file(self, i: int) -> str:
        row = f"line {self.lines[i]}" if i < len(self.lines) else f"entry {i}" if len(self) > 1 else ""
        return ", ".join(filter(None, [row, f"under {self.heading!r}" if self.heading else ""])) or "entry 0"

    def holds_numbers(self) -> bool:
        """Tell whether any cell is a number, and not a word or a blank."""
        return any(not isinstance(cell, str) or is_number(cell) for cell in self.cells)

    def numbers(self) -> Any:
        """Return the cells as a `Column`, or as the array or list that held them. A blank cell is NaN.

        A cell that is no number is an `InputError`, which says where it stands.
        """
        if self._format is not None:
            return column_of(self.heading, self.cells, self._format)
        if isinstance(self.cells, np.ndarray):
            return self.cells
        cells = ["nan" if isinstance(cell, str) and is_missing(cell) else cell for cell in self.cells]
        if all(isinstance(cell, str) for cell in cells):
            parser = CellParser(self.source, shift=self._shift)
            return printed_by(self._printer, parser.column(self.heading, cells, self._place_in_file))
        for i, cell in enumerate(cells):
            try:
                exact_all([cell], "cell", finite=False)
            except InputError:
                raise InputError(f"{self.place(i)}: {str(cell)[:40]!r} is not a number") from None
        return cells


@dataclass(eq=False)
class Section:
    """A part of a file: a sheet, a record, a table, or one line of text.

    Attributes
    ----------
    name
        The name of the sheet or the record, or the words of the line. It may be empty.
    series, sections
        What it holds, in the order of the file.
    is_line
        Whether it is a line of text outside any table. Such a line is also a title for what follows it.

    Examples
    --------
    >>> Section("Runge's function", is_line=True).series
    []
    """

    name: str
    series: list[Series] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    is_line: bool = False
