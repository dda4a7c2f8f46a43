"""Text tables: comments, the delimiter and the decimal mark."""

import csv
import re
from collections.abc import Sequence

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser, is_number
from mpinterp.files.displays import displayed_rows, take_factor
from mpinterp.files.margins import Row, is_data
from mpinterp.files.roles import role_of
from mpinterp.files.rows import table_of
from mpinterp.files.table import Table

_SPACE = " "  # any run of white space
_DELIMITERS = ("\t", ";", "|", ",", _SPACE)
_SAMPLE = 60  # lines from each end decide the delimiter

# A spreadsheet's error value is a cell, not a comment.
_COMMENT = re.compile(r'\s*"?(#(?!N/A\b|[A-Z/0]{3,}[!?]|#{2,}\s*[,;\t])|%|!|//)[#%!/]*')
_TRAILING = re.compile(r"\s(#|!|//)\s.*")
_PAIR = re.compile(r"\( *([^\s(),]{1,200}) *, *([+-]?)([^\s(),]{1,200}) *\)")  # (re, im)
_RULE = re.compile(r"(?=.*[-=_]{3})[-=_+|:\s]+|sep=.")


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if delimiter == _SPACE else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split() if delimiter == _SPACE else line.split(delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_share(lines: list[str], delimiter: str) -> float:
    rows = ([cell for cell in _split(line, delimiter)[:64] if cell] for line in lines)
    return sum(sum(map(is_number, cells)) / len(cells) for cells in rows if cells)


def _delimiter(source: str, lines: list[str], names: Sequence[str] | None, decimal: str | None) -> str:
    """The delimiter under which most cells are numbers."""
    sample = lines if len(lines) <= 2 * _SAMPLE else lines[:_SAMPLE] + lines[-_SAMPLE:]
    data = [line for line in sample if any(is_data(_split(line, d) or ["x"]) for d in _DELIMITERS)] or sample
    present = [d for d in _DELIMITERS if d == _SPACE or any(d in line for line in data)]
    shares = {d: _numeric_share(data, d) for d in present}
    best = max(shares, key=shares.__getitem__)
    if best != "," or shares[_SPACE] < shares[","] or not shares[","] or any('"' in line for line in data):
        return best
    # Every line is like "1,5": one number with a decimal comma, or two whole numbers.
    above = sample[: sample.index(data[0])]
    if decimal is not None:
        return _SPACE if decimal == "," else ","
    if not all("," in line for line in data):
        return _SPACE
    if names or above:
        return "," if len(names or _split(above[-1], ",")) > 1 else _SPACE
    raise InputError(
        f"{source}: {data[0][:30]!r} may be one number or two; give --decimal comma or --decimal point"
    )


def _as_complex(pair: re.Match[str]) -> str:
    return f"{pair[1]}{pair[2] or '+'}{pair[3]}i" if is_number(pair[1]) else pair[0]


def _lines(text: str, first_line: int) -> tuple[dict[int, str], dict[int, str]]:
    """The lines that hold something, and the comments near the top, by their numbers."""
    lines: dict[int, str] = {}
    comments: dict[int, str] = {}
    has_marks = any(mark in text for mark in ("#", "%", "!", "//"))
    for number, line in enumerate(text.split("\n"), first_line):
        if has_marks and (mark := _COMMENT.match(line)):
            if len(lines) < _SAMPLE:
                comments[number] = line[mark.end() :]
        elif line.strip(' \t,;|"\xa0\f') and (line[-1].isdigit() or not _RULE.fullmatch(line)):
            lines[number] = _TRAILING.sub("", line) if has_marks else line
    return lines, comments


def delimited_table(
    source: str, text: str, first_line: int, names: Sequence[str] | None, decimal: str | None
) -> Table:
    lines, comments = _lines(_PAIR.sub(_as_complex, text) if "(" in text else text, first_line)
    parser = CellParser(source, decimal, take_factor(source, lines))
    if (displayed := displayed_rows(source, lines)) is not None:
        return table_of(parser, displayed, names, ragged=False)
    delimiter = _delimiter(source, list(lines.values()), names, decimal)
    rows = [Row(number, cells) for number, line in lines.items() if (cells := _split(line, delimiter))]

    def headings(first_data: int, width: int) -> list[str] | None:
        """np.savetxt writes its header behind #, and with whatever delimiter the user typed."""
        above = {**comments, **{number: lines[number] for number, _ in rows[:_SAMPLE]}}
        for number in sorted((number for number in above if number < first_data), reverse=True):
            line = above[number].strip()
            for cells in (*(_split(line, d) for d in (delimiter, *_DELIMITERS)), re.split(r"\s{2,}", line)):
                if len(cells) == width and any(map(role_of, cells)) and not any(map(is_number, cells)):
                    return cells
        return None

    return table_of(parser, rows, names, headings, ragged=delimiter != _SPACE)
