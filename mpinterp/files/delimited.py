"""Text tables: comments, the delimiter and the decimal mark."""

import csv
import re
from collections.abc import Sequence

from mpinterp.exceptions import InputError
from mpinterp.files.roles import role_of
from mpinterp.files.rows import Row, is_data, is_number, table_of
from mpinterp.files.table import Table

_SPACE = " "  # any run of white space
_DELIMITERS = ("\t", ";", "|", ",", _SPACE)
_SAMPLE = 60  # lines from each end decide the delimiter

# A spreadsheet's error value is a cell, not a comment.
_COMMENT = re.compile(r'\s*"?(#(?!N/A\b|[A-Z/0]{3,}[!?]|#{2,}\s*[,;\t])|%|!|//)[#%!/]*')
_TRAILING = re.compile(r"\s(#|!|//)\s.*")
_PAIR = re.compile(r"\( *([^\s(),]{1,200}) *, *([+-]?)([^\s(),]{1,200}) *\)")  # (re, im)
_SPACED = re.compile(r"(?<=[\d.]) ([+-]) (?=[\d.][\d.eE+-]{0,200}(?:im|i|j)\b)")  # 1.0 + 2.0im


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


def text_table(source: str, text: str, names: Sequence[str] | None, decimal: str | None) -> Table:
    text = (
        _PAIR.sub(lambda m: f"{m[1]}{m[2] or '+'}{m[3]}i" if is_number(m[1]) else m[0], text)
        if "(" in text
        else text
    )
    text = _SPACED.sub(r"\1", text) if " + " in text or " - " in text else text
    lines, comments = dict[int, str](), dict[int, str]()
    for number, line in enumerate(text.split("\n"), 1):
        if mark := _COMMENT.match(line):
            if len(lines) < _SAMPLE:
                comments[number] = line[mark.end() :]
        elif line.strip(' \t,;|"\xa0\f') and not re.fullmatch(r"(?=.*[-=_]{3})[-=_+|:\s]+|sep=.", line):
            lines[number] = _TRAILING.sub("", line)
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

    return table_of(source, rows, names, decimal, headings, ragged=delimiter != _SPACE)
