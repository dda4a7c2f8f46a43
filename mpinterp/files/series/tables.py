"""Finding a table among lines of text: its rows, the way that they split into cells, and its header."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, zip_longest
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files.cells import PLAIN_NUMBER, is_missing, is_number
from mpinterp.files.delimited import split_cells, with_complex_pairs
from mpinterp.files.series.prose import IsHeading

Rows = list[list[str]]

_SPACE = " "
_DELIMITERS = ("\t", ";", "|", "&", ",")
_MOST_ABOVE = 60  # lines above the rows in which their header is looked for
_NO_RESULT = re.compile(r"-+|\*+|\?")  # a dash, or the stars of a Fortran field that is too narrow
_INTEGER = re.compile(r"[-+]?\d+")
_STATEMENT = re.compile(r"(?<!\b[nN])=|=(?!\d)|:\s|(?<![\w.])\d+\.\d")  # which no header makes
_DECIMAL_WORD = re.compile(r"(?<![\w.])\d+\.\d")  # a number, which a heading would hide
_NUMBER_IN_TEXT = re.compile(r"(?<![\w.])[-+]?[\d.]*\d(?:[eEdD][-+]?\d+)?")
_ONLY_NUMBERS = re.compile(r"(?:\s+[-+]?\d+(?:\.\d*)?(?:[eEdD][-+]?\d{1,4})?)+\s*")
_R_LABEL = re.compile(r"^\s*\[(\d+),\]")
_BARS = re.compile(r"(?<=[a-z(\u221a])\|x\|")
_CONTINUES_HEADING = re.compile(r"(?i)err(?:ors?)?\.?|norm|nodes|points|[(\[].*[)\]]")


class Line(NamedTuple):
    """A line that holds something. A comment is given without its mark."""

    number: int
    text: str
    is_comment: bool = False


@dataclass
class FoundTable:
    """Rows of cells, with the numbers of their lines. Without a header the headings are empty."""

    headings: list[str]
    rows: Rows
    lines: list[int]
    header_lines: tuple[Line, ...] = ()
    title: str = ""  # what stands before the headings on their line


def _is_entry(cell: str) -> bool:
    """Tell whether a cell is a number, or stands where one should be."""
    return is_number(cell) or bool(cell and (is_missing(cell) or _NO_RESULT.fullmatch(cell)))


def _delimited(delimiter: str, text: str) -> list[str]:
    if delimiter != "|":
        return split_cells(with_complex_pairs(text), delimiter)
    text = _BARS.sub("\0", text).strip().removeprefix("|")
    return [cell.replace("\0", "|x|") for cell in split_cells(text, "|")]


def _tokens(text: str) -> list[str]:
    """Split at spaces. Bars between the cells, and a colon after a row's label, are only decoration."""
    text = _R_LABEL.sub(r"\1", with_complex_pairs(text))
    if ":" in text or "|" in text:
        text = re.sub(r"(?<!\S)\|+(?!\S)|:(?=\s)", "  ", text)
    return split_cells(text, _SPACE) if '"' in text else text.split()


def _word_runs(text: str) -> list[str]:
    """Split into numbers, and the runs of words between them."""
    groups = groupby(_tokens(text), _is_entry)
    return [cell for are_entries, group in groups for cell in (group if are_entries else [" ".join(group)])]


def _fields(text: str) -> list[str]:
    """Split where two spaces stand, and also around numbers."""
    return [cell for field in re.split(r"\s{2,}|\t", text) for cell in _word_runs(field)]


def _glued(text: str) -> list[str]:
    """Split a header at spaces, but not within headings such as "L1 error" or "time (s)"."""
    cells: list[str] = []
    for token in _tokens(text):
        if len(cells) > 1 and _CONTINUES_HEADING.fullmatch(token):
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return cells


def _shape(text: str) -> str:
    """Return N for each number of a line that spaces divide, and W for each run of words."""
    if _ONLY_NUMBERS.fullmatch(f" {text}"):
        return "N" * len(text.split())
    return "".join("N" if _is_entry(cell) else "W" for cell in _word_runs(text))


def _delimiters(lines: Sequence[Line]) -> list[str]:
    """Return the delimiters under which the first line has a number, those that give the most first."""
    shares = {}
    for delimiter in (*(d for d in _DELIMITERS if d in lines[0].text), _SPACE):
        split = _tokens if delimiter == _SPACE else partial(_delimited, delimiter)
        rows = [[cell for cell in split(line.text)[:64] if cell] for line in lines]
        if any(map(is_number, rows[0])):
            shares[delimiter] = sum(sum(map(is_number, row)) / len(row) for row in rows if row)
    return sorted(shares, key=lambda delimiter: -shares[delimiter])


def _run_of_rows(lines: Sequence[Line], start: int, delimiter: str) -> list[Line]:
    """Return the lines from `start` on that are rows like the first."""
    first = lines[start].text
    shape = _shape(first)
    tokens = len(_tokens(first))
    end = start + 1
    while end < len(lines) and not lines[end].is_comment:
        text = lines[end].text
        is_adjacent = lines[end].number == lines[end - 1].number + 1
        if delimiter != _SPACE:
            cells = _delimited(delimiter, text)
            is_row = (delimiter in text or is_adjacent) and any(
                is_number(c) and c.lower() != "inf" for c in cells
            )
            is_row = is_row and not (len(cells) == 2 and ":" in cells[0])
        elif (own := _shape(text)) == shape or not is_adjacent or "=" in text or ":" in text:
            is_row = own == shape and ("=" in text) == ("=" in first)
        else:  # a row that lacks its label or some numbers, or that has a bad cell
            has_bad_cell = len(_tokens(text)) == tokens and own[0] == shape[0] and 2 * own.count("N") > tokens
            is_cut = own.rstrip("N") == shape.rstrip("N") and own.count("N") >= shape.count("N") - 1 > 1
            is_row = (set(own) == {"N"} and shape != "N") or is_cut or has_bad_cell
        if not is_row:
            break
        end += 1
    # A row of numbers ends a table, and not a summary such as "mean,0.1,0.2".
    split = _tokens if delimiter == _SPACE else partial(_delimited, delimiter)
    if end > start + 1 and is_number(split(first)[0]) and split(lines[end - 1].text)[0].isalpha():
        end -= not _is_entry(split(lines[end - 1].text)[0])
    return list(lines[start:end])


def _with_labels_repeated(run: Sequence[Line]) -> list[str]:
    """Write out the labels that a display leaves blank below their first row."""
    texts = [run[0].text]
    for _, text, _ in run[1:]:
        above = texts[-1]
        indent = len(text) - len(text.lstrip())
        labels = above[:indent]
        are_whole_words = labels.endswith(" ") and _shape(labels) == "W"
        lacks_cells = len(_tokens(text)) < len(_tokens(above))
        is_aligned = above[indent : indent + 1] != " " or len(_fields(text)) < len(_fields(above))
        texts.append(labels + text[indent:] if are_whole_words and lacks_cells and is_aligned else text)
    return texts


def _splittings(run: Sequence[Line], delimiter: str, is_display: bool) -> Iterator[Rows]:
    """Yield each way to split the rows into cells."""
    if delimiter != _SPACE:
        rows = [_delimited(delimiter, line.text) for line in run]
        if is_display or delimiter in "|&":
            for above, row in zip(rows, rows[1:]):
                for j in range(min(len(above), next(j for j, cell in enumerate(row) if cell))):
                    row[j] = above[j]
        yield rows
    elif "W" not in _shape(run[0].text):
        yield [_tokens(line.text) for line in run]
    else:
        texts = _with_labels_repeated(run)
        for split in (_tokens, _fields, _word_runs):
            rows = list(map(split, texts))
            if split is _word_runs or len({sum(not _is_entry(cell) for cell in row) for row in rows}) == 1:
                yield rows


def _header_splittings(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield each way to split a header, which need not have the delimiter of its rows."""
    for mark in dict.fromkeys([delimiter, *_DELIMITERS]):
        if mark != _SPACE and mark in text and (mark == delimiter or not _STATEMENT.search(text)):
            yield _delimited(mark, text)
    text = re.sub(r"(?<!\S)(?:\d+:|\[\d+\]|\(\d+\)) ?(?=[A-Za-z])", "", text)  # as in "1:n 2:L1"
    if not _STATEMENT.search(text):
        yield from (re.split(r"\s{2,}", text.strip()), _tokens(text), _glued(text))


def _aligned(headings: list[str], rows: Rows, delimiter: str) -> list[str] | None:
    """Return a heading for each column of the rows, or None if these headings do not fit them."""
    width = max(map(len, rows))
    if len(headings) < 2 or any(
        PLAIN_NUMBER.fullmatch(h) or ("x" not in h and _DECIMAL_WORD.search(h)) for h in headings
    ):
        return None
    if len(headings) == width or (len(headings) > width and delimiter != _SPACE):
        return headings
    is_labelled = not is_number(rows[0][0])
    if len(headings) == width - 1 and (is_labelled or all(_INTEGER.fullmatch(row[0]) for row in rows)):
        return ["", *headings]  # the labels of the rows have no heading
    if len(headings) > width and is_labelled and " " in rows[0][0]:
        return ["", *headings[len(headings) - width + 1 :]]  # several labels run together
    return None


def _with_upper_line(headings: list[str], upper: str, delimiter: str) -> list[str] | None:
    """Join headings that repeat, such as L1 L2 L1 L2, with the names that stand over each group."""
    repeated = [j for j, heading in enumerate(headings) if heading and headings.count(heading) > 1]
    if not repeated:
        return None
    groups = headings.count(headings[repeated[0]])
    for cells in _header_splittings(upper, delimiter):
        names = [name for name, _ in groupby(filter(None, cells))]
        if len(names) - groups in (0, repeated[0]) and len(repeated) % groups == 0:
            joined = list(headings)
            for j, name in zip(range(repeated[0]), names[:-groups]):
                joined[j] = joined[j] or name
            for k, j in enumerate(repeated):
                joined[j] = f"{names[k * groups // len(repeated) - groups]} {headings[j]}"
            return joined
    return None


def _stepped_header(upper: str, lower: str, width: int) -> list[str]:
    """Read pandas' header in two lines: the columns' names above, and those of the rows' labels below."""
    names = [name for name in re.finditer(r"\S+(?: \S+)*", upper) if name.start() > len(lower.rstrip())]
    headings = [*lower.split(), *(name[0] for name in names)]
    return headings if names and len(headings) == width and not _STATEMENT.search(upper + lower) else []


def _tables_under(above: Sequence[Line], i: int, rows: Rows, delimiter: str) -> Iterator[FoundTable]:
    """Yield the rows under each header that line i of those above them could be."""
    text = above[i].text
    upper = above[i - 1].text if i else ""
    if delimiter == _SPACE and (stepped := _stepped_header(upper, text, max(map(len, rows)))):
        yield FoundTable(stepped, rows, [], tuple(above[i - 1 : i + 1]))
    if (
        text.startswith(" ")
        and len(text.split()) == 1
        and all(len(r) == 2 and r[0].isdecimal() for r in rows)
    ):
        yield FoundTable(["", text.strip()], rows, [], (above[i],))  # one column of a data frame
    title, _, rest = text.rpartition(": ")  # as in "Fast Leja, columns: n, L1, L2"
    for before, header in (("", text), (title, rest)) if title else (("", text),):
        for cells in _header_splittings(header, delimiter):
            if headings := _aligned(cells, rows, delimiter):
                joined = _with_upper_line(headings, upper, delimiter)
                yield FoundTable(joined or headings, rows, [], tuple(above[i - bool(joined) : i + 1]), before)


def _kind_of_row(row: Sequence[str]) -> str:
    return "integer" if _INTEGER.fullmatch(row[0]) else "number" if is_number(row[0]) else "word"


class TableFinder:
    """The search for the tables of one text. It remembers the last header, which may serve again.

    A sheet `is_display`: a label that is left blank in it repeats the one above.
    """

    def __init__(self, source: str, is_heading: IsHeading, is_display: bool) -> None:
        self.source = source
        self.is_heading = is_heading
        self.is_display = is_display
        self.last: FoundTable | None = None
        self._log_lines: set[str] = set()
        self._has_known_word = lru_cache(_MOST_ABOVE * 2)(self._may_be_a_header)

    def _may_be_a_header(self, text: str) -> bool:
        words = re.findall(r"[^\s,;|&\"]+", text.rpartition(": ")[2] or text)
        has_number = any(map(PLAIN_NUMBER.fullmatch, words)) and not re.search(
            r"(?i)(norm|err\w*|l) [12]\b|\bx\b", text
        )
        return not has_number and any(map(self.is_heading, words))

    def _known_share(self, table: FoundTable) -> float:
        """Return the share of the headings over numbers that are known; 0 if they may well be a title's words."""
        cells = list(zip_longest(table.headings, table.rows[0], fillvalue=""))
        if not table.headings[0] and (table.header_lines[-1].text.startswith("  ") or len(cells) == 2):
            del cells[0]  # the header leaves room for the labels of the rows
        known = [self.is_heading(heading) for heading, cell in cells if _is_entry(cell or "0")]
        return sum(known) / len(known) if known and (known[0] or 2 * sum(known) > len(known)) else 0

    def _under_known_header(
        self, above: Sequence[Line], splittings: list[Rows], delimiter: str
    ) -> FoundTable | None:
        """Return the rows under the line whose headings are known best, or the nearest of several such."""
        best, best_share = None, 0.0
        for i in filter(
            lambda i: self._has_known_word(above[i].text), reversed(range(len(above))[-_MOST_ABOVE:])
        ):
            for table in (table for rows in splittings for table in _tables_under(above, i, rows, delimiter)):
                if (share := self._known_share(table)) > best_share:
                    best, best_share = table, share
            if best_share == 1:
                break
        return best

    def _under_other_header(
        self, above: Sequence[Line], splittings: list[Rows], delimiter: str
    ) -> FoundTable | None:
        """Return the rows under the line just above, if it is divided as they are or no other header can serve."""
        text = above[-1].text.strip() if above else ""
        is_like_the_rows = ("  " if delimiter == _SPACE else delimiter) in text
        if not text or not (is_like_the_rows or (self.last is None and is_number(splittings[0][0][0]))):
            return None
        return next(
            (t for rows in splittings for t in _tables_under(above, len(above) - 1, rows, delimiter)), None
        )

    def _under_last_header(self, rows: Rows) -> FoundTable | None:
        last = self.last
        if last and {len(last.headings)} == set(map(len, rows)):
            if _kind_of_row(rows[0]) == _kind_of_row(last.rows[0]):
                return FoundTable(last.headings, rows, [])
        return None

    def _without_header(self, rows: Rows, text: str) -> FoundTable | None:
        """Return rows that have no header, unless they read better as lines of names and numbers."""
        first = rows[0]
        numbers = [cell for cell in first if _is_entry(cell)]
        if len(numbers) < len([cell for cell in first if cell]):
            are_results = len(numbers) > 1 and not all(map(_INTEGER.fullmatch, numbers))
            is_labelled = first[-len(numbers) :] == numbers and not re.search("[=:]", text)
            if len(rows) == 1 or self.is_heading(first[0]) or not (are_results and is_labelled):
                return None
        return FoundTable([""] * max(map(len, rows)), rows, [])

    def _table_of(
        self, run: list[Line], above: Sequence[Line], delimiter: str
    ) -> Iterator[FoundTable | None]:
        """Yield the readings of a run of rows, from the best supported to the least."""
        splittings = list(_splittings(run, delimiter, self.is_display))
        yield self._under_known_header(above, splittings, delimiter)
        if not self.is_heading(splittings[-1][0][0]):
            yield self._under_other_header(above, splittings, delimiter)
            yield next(filter(None, map(self._under_last_header, splittings)), None)
        yield self._without_header(splittings[-1], run[0].text)

    def _may_begin(self, text: str, above: Sequence[Line], delimiter: str) -> bool:
        """Tell at a glance whether a line can be a first row. This keeps the search linear."""
        cells = _word_runs(text) if delimiter == _SPACE else _delimited(delimiter, text)
        words = [cell for cell in cells if cell and not _is_entry(cell)]
        if not words:
            return True
        if delimiter == _SPACE and ("=" in text or any(map(self.is_heading, words[1:]))):
            return False
        first_rows = [Line(0, text), Line(1, text)]
        return any(self._table_of(first_rows, above, delimiter))

    def table_at(self, lines: Sequence[Line], start: int, above: Sequence[Line]) -> FoundTable | None:
        """Return the table whose first row is at `start`, or None. `above` are the lines since the last."""
        below = lines[start + 1].text if start + 1 < len(lines) else ""
        is_count = (
            lines[start].text.strip().isdecimal()
            and _shape(below.replace(",", " ")).startswith("NN")
            and "." in below
        )
        if lines[start].is_comment or is_count:
            return None
        # A log repeats a few kinds of line. One that began no table begins none until a new title comes.
        kind = _NUMBER_IN_TEXT.sub("0", lines[start].text)
        if (
            not above
            or not _NUMBER_IN_TEXT.search(above[-1].text)
            or not _NUMBER_IN_TEXT.search(lines[start].text)
        ):
            self._log_lines.clear()
        if kind in self._log_lines:
            return None
        readings = []
        for rank, delimiter in enumerate(_delimiters(lines[start : start + 3])):
            if self._may_begin(lines[start].text, above, delimiter):
                run = _run_of_rows(lines, start, delimiter)
                support, table = next(
                    ((i, t) for i, t in enumerate(self._table_of(run, above, delimiter)) if t), (0, None)
                )
                if table is not None:
                    table.lines = [line.number for line in run]
                    readings.append((not any(table.headings), rank, table))
                    if support == 0:
                        break
        if not readings:
            self._log_lines.add(kind)
            return None
        table = min(readings, key=lambda reading: reading[:2])[2]
        if any(table.headings):
            self.last = table
        else:
            self._require_no_long_row(table, above)
        return table

    def _require_no_long_row(self, table: FoundTable, above: Sequence[Line]) -> None:
        """Refuse rows that lack a header only because some of them have too many cells."""
        width = min(map(len, table.rows))
        for cells in _header_splittings(above[-1].text if above else "", _SPACE):
            if len(cells) == width < len(table.headings) and width > 1 and all(map(self.is_heading, cells)):
                line, row = next(pair for pair in zip(table.lines, table.rows) if len(pair[1]) > width)
                raise InputError(
                    f"{self.source}, line {line}: it has {len(row)} cells, where {width} are expected"
                )
