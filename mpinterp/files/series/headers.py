"""The ways in which the lines above some rows may be their header."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from mpinterp.files.cells import PLAIN_NUMBER, is_number
from mpinterp.files.series.lines import Line
from mpinterp.files.series.rows import DELIMITERS, SPACE, Rows, delimited, tokens_of

INTEGER = re.compile(r"[-+]?\d+")
NUMBERING = re.compile(r"(?<!\S)(?:\d+:|\[\d+\]|\(\d+\)) ?(?=[A-Za-z])")  # as in "1:n 2:L1"
_STATEMENT = re.compile(r"(?<!\b[nN])=|=(?!\d)|:\s|(?<![\w.])\d+\.\d")  # which no header makes
_SENTENCE = re.compile(r"\b(?:are|is|the|and|with|for|on)\b")
_DECIMAL_WORD = re.compile(r"(?<![\w.])\d+\.\d")  # a number, which a heading would hide
_CONTINUES_HEADING = re.compile(r"(?i)err(?:ors?)?\.?|norm|nodes|points|[(\[].*[)\]]")


@dataclass
class FoundTable:
    """Rows of cells, with the numbers of their lines. Without a header the headings are empty."""

    headings: list[str]
    rows: Rows
    lines: list[int]
    header_lines: tuple[Line, ...] = ()
    title: str = ""  # what stands before the headings on their line


def _glued(text: str) -> list[str]:
    """Split a header at spaces, but not within headings such as "L1 error" or "time (s)"."""
    cells: list[str] = []
    for token in tokens_of(text):
        if len(cells) > 1 and _CONTINUES_HEADING.fullmatch(token):
            cells[-1] += f" {token}"
        else:
            cells.append(token)
    return cells


def header_splittings(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield each way to split a header. It need not have the delimiter of its rows, unless it holds that."""
    if delimiter != SPACE and delimiter in text:
        yield delimited(delimiter, text)
        return
    text = NUMBERING.sub("", text)
    if not _STATEMENT.search(text):
        yield from (delimited(mark, text) for mark in DELIMITERS if mark in text)
        yield re.split(r"\s{2,}", re.sub(r"(?<!\S)\|+(?!\S)", "  ", text).strip())
        if not _SENTENCE.search(text):
            yield from (tokens_of(text), _glued(text))


def _aligned(headings: list[str], rows: Rows, may_end_early: bool) -> list[str] | None:
    """Return a heading for each column of the rows, or None if these headings do not fit them."""
    width = max(map(len, rows))
    has_number = any(
        PLAIN_NUMBER.fullmatch(h) or ("x" not in h and _DECIMAL_WORD.search(h)) for h in headings
    )
    has_loose_bracket = any(heading.count("(") != heading.count(")") for heading in headings)
    if len(headings) < 2 or has_number or has_loose_bracket:
        return None
    if len(headings) == width or (len(headings) > width and may_end_early):
        return headings
    is_labelled = not is_number(rows[0][0])
    if len(headings) == width - 1 and (
        is_labelled or all(len(row) == width and INTEGER.fullmatch(row[0]) for row in rows)
    ):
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
    for cells in header_splittings(upper, delimiter):
        names = [name for name, _ in groupby(filter(None, cells))]
        if len(names) - groups in (0, 1, repeated[0]) and len(repeated) % groups == 0:
            joined = list(headings)
            for j, name in zip(range(repeated[0]), names[:-groups]):  # it may also head the labels
                joined[j] = joined[j] or name
            for k, j in enumerate(repeated):
                joined[j] = f"{names[k * groups // len(repeated) - groups]} {headings[j]}"
            return joined
    return None


def _stepped_header(upper: str, lower: str, width: int) -> list[str]:
    """Read a header in two lines, as pandas and R print one for a table with named labels.

    The lower line names the labels of the rows. The upper one has the other headings, perhaps after a name
    for them all.
    """
    labels = lower.split()
    names = [name[0] for name in re.finditer(r"\S+(?: \S+)*", upper) if name.start() > len(lower.rstrip())]
    count = width - len(labels)
    fits = count > 0 and len(names) - count in (0, 1) and not _STATEMENT.search(upper + lower)
    return [*labels, *names[-count:]] if fits else []


def tables_under(above: Sequence[Line], i: int, rows: Rows, delimiter: str) -> Iterator[FoundTable]:
    """Yield the rows under each header that line i of those above them could be."""
    text = above[i].text
    upper = above[i - 1].text if i else ""
    if delimiter == SPACE and (stepped := _stepped_header(upper, text, max(map(len, rows)))):
        joined = _with_upper_line(stepped, above[i - 2].text, delimiter) if i > 1 else None
        yield FoundTable(joined or stepped, rows, [], tuple(above[i - 1 - bool(joined) : i + 1]))
    is_one_indented_word = text.startswith(" ") and len(text.split()) == 1
    if is_one_indented_word and all(len(row) == 2 and row[0].isdecimal() for row in rows):
        yield FoundTable(["", text.strip()], rows, [], (above[i],))  # one column of a data frame
    title, _, rest = text.rpartition(": ")  # as in "Fast Leja, columns: n, L1, L2"
    for before, header in (("", text), (title, rest)) if title else (("", text),):
        for cells in header_splittings(header, delimiter):
            if headings := _aligned(cells, rows, may_end_early=delimiter != SPACE and delimiter in header):
                joined = _with_upper_line(headings, upper, delimiter)
                yield FoundTable(joined or headings, rows, [], tuple(above[i - bool(joined) : i + 1]), before)
