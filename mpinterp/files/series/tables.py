"""Finding the tables among the lines of a text.

Rows may be read in several ways. The best supported is taken: under a header whose headings the caller knows;
else under the line just above, if that looks like a header; else under the last table's header; else
without one.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest

from mpinterp.exceptions import InputError
from mpinterp.files.cells import PLAIN_NUMBER, is_number
from mpinterp.files.series.headers import INTEGER, NUMBERING, FoundTable, header_splittings, tables_under
from mpinterp.files.series.lines import Line
from mpinterp.files.series.prose import IsHeading
from mpinterp.files.series.rows import (
    SPACE,
    Rows,
    cells_of,
    delimiters_of,
    is_entry,
    run_of_rows,
    shape_of,
    splittings_of,
    word_runs,
)

_MOST_ABOVE = 60  # lines above the rows in which their header is looked for
_SIZE = re.compile(r"\b[nN] ?= ?\d+")  # as the heading of a column
_NUMBER_IN_TEXT = re.compile(r"(?<![\w.])[-+]?[\d.]*\d(?:[eEdD][-+]?\d+)?")
_NUMBER_IN_HEADING = re.compile(r"(norm|err\w*|l) [12]\b|\bx\b", re.IGNORECASE)  # a norm's, or a formula's


def _kind_of_row(row: Sequence[str]) -> str:
    return "integer" if INTEGER.fullmatch(row[0]) else "number" if is_number(row[0]) else "word"


def _counts_the_rows_below(lines: Sequence[Line], i: int) -> bool:
    below = lines[i + 1].text if i + 1 < len(lines) else ""
    return (
        lines[i].text.strip().isdecimal() and "." in below and shape_of(below.replace(",", " "))[:2] == "NN"
    )


class TableFinder:
    """The search for the tables of one text. A sheet `is_display`: a blank label repeats the one above."""

    def __init__(self, source: str, is_heading: IsHeading, is_display: bool) -> None:
        self.source = source
        self.is_heading = is_heading
        self.is_display = is_display
        self._last: FoundTable | None = None  # that had a header
        self._log_lines: set[str] = set()  # the kinds of line that began no table, since the last title
        self._may_be_a_header = lru_cache(2 * _MOST_ABOVE)(self._has_known_word_and_no_number)

    def _has_known_word_and_no_number(self, text: str) -> bool:
        if len(_SIZE.findall(text)) > 1:
            return True
        words = re.findall(r"[^\s,;|&\"]+", NUMBERING.sub("", text).rpartition(": ")[2] or text)
        has_number = any(map(PLAIN_NUMBER.fullmatch, words)) and not _NUMBER_IN_HEADING.search(text)
        return not has_number and any(map(self.is_heading, words))

    def _known_share(self, table: FoundTable) -> float:
        """Return the share of known headings over numbers; 0 if they may well be the words of a title."""
        cells = list(zip_longest(table.headings, table.rows[0], fillvalue=""))
        if not table.headings[0] and (table.header_lines[-1].text.startswith("  ") or len(cells) == 2):
            del cells[0]  # the header leaves room for the labels of the rows
        known = [self.is_heading(h) or bool(_SIZE.fullmatch(h)) for h, cell in cells if is_entry(cell or "0")]
        return sum(known) / len(known) if known and (known[0] or 2 * sum(known) > len(known)) else 0

    def _under_known_header(
        self, above: Sequence[Line], splittings: list[Rows], delimiter: str
    ) -> FoundTable | None:
        """Return the rows under the line whose headings are known best, or the nearest of several such."""
        best, best_share = None, 0.0
        for i in reversed(range(len(above))[-_MOST_ABOVE:]):
            if best_share < 1 and self._may_be_a_header(above[i].text):
                for table in (t for rows in splittings for t in tables_under(above, i, rows, delimiter)):
                    if (share := self._known_share(table)) > best_share:
                        best, best_share = table, share
        return best

    def _under_line_above(
        self, above: Sequence[Line], splittings: list[Rows], delimiter: str
    ) -> FoundTable | None:
        """Return the rows under the line above, if it is divided as they are or is the only choice."""
        text = above[-1].text.strip() if above else ""
        is_like_the_rows = ("  " if delimiter == SPACE else delimiter) in text
        is_only_choice = self._last is None and is_number(splittings[0][0][0])
        if not text or not (is_like_the_rows or is_only_choice):
            return None
        return next(
            (t for rows in splittings for t in tables_under(above, len(above) - 1, rows, delimiter)), None
        )

    def _under_last_header(self, splittings: list[Rows]) -> FoundTable | None:
        last = self._last
        if last is None:
            return None
        for rows in splittings:
            is_as_wide = set(map(len, rows)) == {len(last.headings)}
            if is_as_wide and _kind_of_row(rows[0]) == _kind_of_row(last.rows[0]):
                return FoundTable(last.headings, rows, [])
        return None

    def _without_header(self, rows: Rows, text: str) -> FoundTable | None:
        """Return rows that have no header, unless they read better as lines of names and numbers."""
        first = rows[0]
        numbers = [cell for cell in first if is_entry(cell)]
        if len(numbers) < len([cell for cell in first if cell]):
            are_results = len(numbers) > 1 and not all(map(INTEGER.fullmatch, numbers))
            is_labelled = first[-len(numbers) :] == numbers and not re.search("[=:]", text)
            if len(rows) == 1 or self.is_heading(first[0]) or not (are_results and is_labelled):
                return None
        return FoundTable([""] * max(map(len, rows)), rows, [])

    def _best_reading(self, run: list[Line], above: Sequence[Line], delimiter: str) -> FoundTable | None:
        splittings = list(splittings_of(run, delimiter, self.is_display))
        table = self._under_known_header(above, splittings, delimiter)
        if table is None and not self.is_heading(splittings[-1][0][0]):  # "L1 0.1 0.2" is a line of its own
            table = self._under_line_above(above, splittings, delimiter)
            table = table or self._under_last_header(splittings)
        return table or self._without_header(splittings[-1], run[0].text)

    def _may_begin(self, text: str, above: Sequence[Line], delimiter: str) -> bool:
        """Tell from one line alone whether it can be a first row. This keeps the search linear."""
        cells = word_runs(text) if delimiter == SPACE else cells_of(text, delimiter)
        words = [cell for cell in cells if cell and not is_entry(cell)]
        numbers = [cell for cell in cells if is_entry(cell)]
        # As in "Problem 1: Runge".
        is_title = bool(words) and len(numbers) == 1 and bool(INTEGER.fullmatch(numbers[0]))
        if delimiter == SPACE and (is_title or "=" in text or any(map(self.is_heading, words[1:]))):
            return False
        return not words or self._best_reading([Line(0, text), Line(1, text)], above, delimiter) is not None

    def _table_from(self, lines: Sequence[Line], start: int, above: Sequence[Line]) -> FoundTable | None:
        """Return the first reading that has a header, or else that under the likeliest delimiter."""
        headless = None
        for delimiter in delimiters_of(lines[start : start + 3]):
            if self._may_begin(lines[start].text, above, delimiter):
                run = run_of_rows(lines, start, delimiter)
                if table := self._best_reading(run, above, delimiter):
                    table.lines = [line.number for line in run]
                    if any(table.headings):
                        return table
                    headless = headless or table
        return headless

    def table_at(self, lines: Sequence[Line], start: int, above: Sequence[Line]) -> FoundTable | None:
        """Return the table whose first row is at `start`, or None. `above` are the lines since the last."""
        text = lines[start].text
        is_assigned_array = "[" in text and re.search(r"[=:]\s*\[", text)
        if lines[start].is_comment or is_assigned_array or _counts_the_rows_below(lines, start):
            return None
        # A log repeats a few kinds of line. One that began no table begins none until a new title comes.
        kind = _NUMBER_IN_TEXT.sub("0", text)
        if not (above and _NUMBER_IN_TEXT.search(above[-1].text) and _NUMBER_IN_TEXT.search(text)):
            self._log_lines.clear()
        table = None if kind in self._log_lines else self._table_from(lines, start, above)
        if table is None:
            self._log_lines.add(kind)
        elif any(table.headings):
            self._last = table
        else:
            self._require_no_long_row(table, above)
        return table

    def _require_no_long_row(self, table: FoundTable, above: Sequence[Line]) -> None:
        """Refuse rows that lack a header only because some of them have too many cells."""
        width = min(map(len, table.rows))
        is_wrapped_vector = len({len(row) for row in table.rows[:-1]}) == 1 and len(table.rows[-1]) == width
        if not above or (is_wrapped_vector and not re.search("[,;]", above[-1].text)):
            return
        for cells in header_splittings(above[-1].text, SPACE):
            if len(cells) == width < len(table.headings) and width > 1 and all(map(self.is_heading, cells)):
                line, row = next(pair for pair in zip(table.lines, table.rows) if len(pair[1]) > width)
                raise InputError(
                    f"{self.source}, line {line}: it has {len(row)} cells, where {width} are expected"
                )
