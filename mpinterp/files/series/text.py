"""Sections from text, which may hold any number of tables between titles, log lines and displays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from mpinterp.exceptions import InputError
from mpinterp.files.cells import is_number
from mpinterp.files.delimited import printer_of, take_factor
from mpinterp.files.header_footer import Row, require_harmless
from mpinterp.files.rows import without_default_header
from mpinterp.files.series.headers import FoundTable
from mpinterp.files.series.lines import Line, lines_of, too_long_a_log
from mpinterp.files.series.model import Section, Series
from mpinterp.files.series.prose import ARRAY, IsHeading, line_sections
from mpinterp.files.series.rows import size_of, tokens_of, without_remark
from mpinterp.files.series.tables import TableFinder
from mpinterp.limits import MAX_LOG_LINES

_LONGEST_FACTOR = 6  # words, of a line such as "all errors multiplied by 1000"
_VARIABLE = re.compile(r"\s*([A-Za-z][\w.]*) =\s*")  # MATLAB and Octave display its numbers below


def _join(last: FoundTable, table: FoundTable) -> bool:
    """Join a table to the one just above if it is more rows or columns of that, and return whether it is."""
    is_adjacent = table.lines[0] - last.lines[-1] <= 2
    if table.headings == last.headings and (is_adjacent or not table.header_lines):
        last.rows += table.rows
        last.lines += table.lines
        return True
    are_labelled = table.header_lines and last.header_lines and table.headings[0] == last.headings[0] == ""
    if are_labelled and [row[0] for row in table.rows] == [row[0] for row in last.rows]:
        last.rows = [[*left, *right[1:]] for left, right in zip(last.rows, table.rows)]
        last.headings = [*last.headings, *table.headings[1:]]
        return True
    return False


def _begins_with_no_row(table: FoundTable) -> bool:
    """Tell whether the first row only counts the others, or is pandas' header for nameless columns."""
    first, *others = table.rows
    if len(others) > 2 and first == [str(len(others))] and len(table.headings) == 1 and "." in others[-1][0]:
        return True
    rows = list(map(Row, table.lines, table.rows)) if not any(table.headings) else []
    return len(without_default_header(rows, may_be_pandas=False)[0]) < len(rows)


def _series_of(table: FoundTable, blank: Series, named_width: int) -> list[Series]:
    """Return the columns of a table. Rows of bare numbers are one matrix, or one vector that is wrapped.

    `blank` has what all its series share. `named_width` is the number of columns that the user has named.
    """
    start = _begins_with_no_row(table)
    rows, lines, width = table.rows[start:], table.lines[start:], len(table.headings)
    ends_early = len(rows[-1]) < width
    is_regular = all(len(row) == width for row in rows[:-1]) and not (ends_early and width == named_width)
    if any(table.headings) or not is_regular or not all(map(is_number, rows[0])):
        columns = ([row[j] if j < len(row) else "" for row in rows] for j in range(width))
        return [
            replace(blank, heading=h, cells=cells, lines=lines) for h, cells in zip(table.headings, columns)
        ]
    shape = () if 1 in (len(rows), width) or ends_early else (len(rows), width)
    lines = [line for line, row in zip(lines, rows) for _ in row]
    return [replace(blank, cells=[cell for row in rows for cell in row], lines=lines, shape=shape)]


class _TextReader:
    """The reader of one text. It gathers the sections in their order."""

    def __init__(self, source: str, is_heading: IsHeading, width: int, printer: str) -> None:
        self.source = source
        self.is_heading = is_heading
        self.width = width
        self.printer = printer
        self.sections: list[Section] = []
        self._tables: list[tuple[Section, FoundTable, Series]] = []  # each with what its series share

    def add_lines(self, lines: Sequence[Line], has_rows_below: bool) -> None:
        short = [line for line in lines if not line.is_comment and len(line.text.split()) <= _LONGEST_FACTOR]
        require_harmless(self.source, [Row(line.number, line.text.split()) for line in short])
        for i, line in enumerate(lines):
            text = line.text
            following = lines[i + 1].text.lstrip() if i + 1 < len(lines) else ""
            heads_a_value = ARRAY.match(following) or "structure" in following
            if heads_a_value or (has_rows_below and not following):
                text = text.rstrip(" =")  # it assigns the numbers that follow, and not a blank
            self.sections += line_sections(self.source, line.number, text, self.is_heading, self.width)

    def add_table(self, table: FoundTable, above: Sequence[Line]) -> None:
        """Add a table, and the lines above it that are not its header, its common factor or its name."""
        last_line = {line.number: line.text for line in above[-1:]}
        shift = take_factor(self.source, last_line)
        lines = [line._replace(text=table.title) if line in table.header_lines else line for line in above]
        lines = [line for line in (lines if last_line else lines[:-1]) if line.text]
        variable = _VARIABLE.fullmatch(lines[-1].text) if lines and not any(table.headings) else None
        self.add_lines(lines[:-1] if variable else lines, has_rows_below=True)
        blank = Series(variable[1] if variable else "", [], self.source, _shift=shift, _printer=self.printer)
        if not lines and self._tables:
            section, last, _ = self._tables[-1]
            if last.rows == [[str(len(table.rows))]] and not section.is_line:  # it only counted these rows
                self._tables[-1] = section, table, blank
                return
            if _join(last, table):
                return
        self.sections.append(Section("", is_line=bool(variable)))
        self._tables.append((self.sections[-1], table, blank))

    def finished(self) -> list[Section]:
        for section, table, blank in self._tables:
            section.series = _series_of(table, blank, self.width)
        return self.sections


def _take_failed_rows(table: FoundTable, above: list[Line]) -> None:
    """Move lines such as "10 diverged" into a table, if they stand between its header and its first row."""
    header = table.header_lines[-1].number if table.header_lines else table.lines[0]
    between = [line for line in above if line.number > header]
    row = "  ".join(table.rows[0])
    if between and all(not line.is_comment and size_of(line.text, row) is not None for line in between):
        width = len(table.headings)
        table.rows[:0] = [tokens_of(without_remark(line.text, width)) for line in between]
        table.lines[:0] = [line.number for line in between]
        del above[-len(between) :]


def _require_no_header(source: str, last: Line, is_heading: IsHeading) -> None:
    """Refuse a text that ends with a header."""
    delimiter = r"[,;\t|]" if re.search(r"[,;\t|]", last.text) else r"\s+"
    cells = [cell.strip(" \"'") for cell in re.split(delimiter, last.text.strip(" |"))]
    if len(cells) > 1 and all(map(is_heading, cells)) and not re.search("[=:]", last.text):
        raise InputError(
            f"{source}, line {last.number}: no rows follow this header, so the file is cut short"
        )


def text_sections(
    source: str, text: str, is_heading: IsHeading, width: int, is_sheet: bool = False
) -> list[Section]:
    """Return all that a text holds. `width` is the number of columns that the user has named."""
    lines = lines_of(source, text)
    reader = _TextReader(source, is_heading, width, printer_of(text))
    finder = TableFinder(source, is_heading, is_sheet)
    above: list[Line] = []
    i = 0
    while i < len(lines):
        is_factor = lines[i].text.rstrip().endswith("*") or "Common scale" in lines[i].text
        if not is_factor and "\n" not in lines[i].text and (table := finder.table_at(lines, i, above)):
            i += len(table.rows)
            _take_failed_rows(table, above)
            reader.add_table(table, above)
            above = []
        else:
            above.append(lines[i])
            i += 1
        if len(above) + len(reader.sections) > MAX_LOG_LINES:
            raise too_long_a_log(source)
    if above:
        _require_no_header(source, above[-1], is_heading)
    reader.add_lines(above, has_rows_below=False)
    return reader.finished()
