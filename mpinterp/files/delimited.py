"""Reading text tables: their comments, delimiter and decimal mark, and what a display adds to them."""

import csv
import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser, is_number
from mpinterp.files.header_footer import Row, is_data
from mpinterp.files.rows import table_of
from mpinterp.files.table import Table, role_of
from mpinterp.numbers.numerals import parse_numerals

Lines = dict[int, str]  # by their numbers in the file

_GAP = re.compile(r"(?<![^\s,;\[(])(?:\.\.\.?|[\u2026\u22ee\u22ef\u22f1])(?![^\s,;\])])")
_OMITTED = re.compile(r"max\.print|\b(?:rows?|columns?) omitted|more (?:rows|variables)\b")
_FACTOR = re.compile(r"\s*(?:(\S+)\s*\*|Common scale factor is\s+(\S+))\s*")
COLUMN_BLOCK = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and) (\d{1,9}))?:?\s*")
_POSITION = re.compile(r"\s*\[(\d{1,9})\]\s+(\S.*)")
_SERIES = re.compile(r"(?:Name: (.*), )?dtype: \w+")
_PRINTERS = {
    "R": r"\[,1\]|^ *\[1,?\] |^\$\w+$|\A +[A-Za-z].*\n1 +[-\d]",
    "Octave": r"^ *Columns? 1\b|^\w+ =\n\n",
    "pandas": r'\A[\[{]+"|\A +[A-Za-z].*\n0 +[-\d]|^(Name: .*)?dtype: ',
    "NumPy": r"\barray\(|\[ *-?\d+\.[-+\de]* +-?\d",
}
_HEAD = 60  # a display shows its kind within so many lines


def printer_of(text: str) -> str:
    """Return the language whose default display this is, or ""."""
    return next((name for name, sign in _PRINTERS.items() if re.search(sign, text[:2000], re.M)), "")


def require_whole(source: str, text: str) -> None:
    """Refuse a display that leaves entries out. Dots that end a line of numbers only continue it."""
    if not any(
        sign in text for sign in ("..", "\u2026", "\u22ee", "\u22ef", "max.print", "omitted", "more ")
    ):
        return
    for number, line in enumerate(text.split("\n"), 1):
        rest = re.findall(r"[^\s,;\[\]()]+", _GAP.sub("", line))
        is_continued = (
            "[" in text[:200] and rest and line.rstrip().endswith(" ...") and line.count("...") == 1
        )
        has_gap = _GAP.search(line) and not is_continued and (not rest or is_data(rest))
        if (has_gap or _OMITTED.search(line)) and not line.lstrip().startswith(("%", "!", "//")):
            raise InputError(
                f"{source}, line {number}: the display leaves entries out; save them all, as with "
                "np.savetxt, to_csv, write.csv or writematrix"
            )


def take_factor(source: str, lines: Lines) -> int:
    """Remove a common factor that stands above the numbers, and return its power of ten."""
    for number, line in zip(list(lines)[:_HEAD], lines.values()):
        match = _FACTOR.fullmatch(line)
        if match and is_number(text := match[1] or match[2]):
            numerals = parse_numerals(text) or ()
            if (
                len(numerals) != 1
                or numerals[0].place is None
                or not re.fullmatch(r"[0.]*1[0.]*([eE].*)?", text)
            ):
                raise InputError(f"{source}, line {number}: the common factor {text} is no power of ten")
            del lines[number]
            return numerals[0].place + numerals[0].digits - 1
        if is_data(line.split()):
            break
    return 0


def _side_by_side(source: str, blocks: list[list[Row]]) -> list[Row]:
    for block in blocks:
        if len(block) != len(blocks[0]):
            raise InputError(f"{source}: its blocks of columns differ in length, so it may be cut short")
    return [Row(rows[0].line, [cell for row in rows for cell in row.cells]) for rows in zip(*blocks)]


def column_blocks(source: str, lines: Lines) -> list[Row]:
    """Join the blocks that MATLAB and Octave head "Columns 1 through 4"."""
    blocks: list[list[Row]] = []
    others = []
    last = 0
    width = 0
    for number, line in lines.items():
        cells = line.split()
        if match := COLUMN_BLOCK.fullmatch(line):
            if int(match[1]) != last + 1:
                raise InputError(f"{source}, line {number}: column {last + 1} should come next")
            width = int(match[2] or match[1]) - last
            last += width
            blocks.append([])
        elif not is_data(cells):
            others.append(Row(number, cells))
        elif len(cells) != width:
            raise InputError(
                f"{source}, line {number}: it has {len(cells)} cells, where {width} are expected"
            )
        else:
            blocks[-1].append(Row(number, cells))
    return sorted(_side_by_side(source, blocks) + others)


def _vector(source: str, lines: Lines) -> list[Row]:
    """Read R's display of a vector, in which each line begins with the position of its first entry."""
    rows = []
    count = 0
    for number, line in lines.items():
        match = _POSITION.fullmatch(line)
        cells = match[2].split() if match else line.split()
        if not match or (not is_number(cells[0]) and cells[0].startswith('"')):
            rows.append(Row(number, cells))
        elif int(match[1]) != count + 1:
            raise InputError(
                f"{source}, line {number}: entry {count + 1} should come next; "
                "save several vectors together, as with write.csv"
            )
        else:
            rows += [Row(number, [cell]) for cell in cells]
            count += len(cells)
    return rows


def _is_heading(line: str, below: str) -> bool:
    """Tell whether the line stands over labelled rows: it has one cell less, and none above the labels."""
    cells = line.rstrip(" \\").split()
    row = below.split()
    label_end = len(below) - len(below.lstrip()) + len(row[0])
    if len(row) != len(cells) + 1 or line[: label_end + 1].strip() or not any(map(is_number, row[1:])):
        return False
    is_label = row[0].lstrip("-").isdecimal() or not is_number(row[0])
    return is_label and (all(map(str.isdecimal, cells)) or not any(map(is_number, cells)))


def _frame(source: str, lines: Lines, start: int) -> list[Row]:
    """Return a data frame or an R matrix, perhaps wrapped. Its labels must be the same in every block."""
    items = list(lines.items())
    rows = [Row(number, line.rstrip(" \\").split()) for number, line in items]
    heads = [i for i in range(start, len(items) - 1) if _is_heading(items[i][1], items[i + 1][1])]
    blocks = [rows[i:j] for i, j in zip(heads, [*heads[1:], len(rows)])]
    after: list[Row] = []
    while len(blocks[-1]) > 2 and not is_data(blocks[-1][-1].cells[1:] or ["word"]):
        after.insert(0, blocks[-1].pop())
    labels = [[row.cells[0] for row in block[1:]] for block in blocks]
    if len(list(groupby(labels))) > 1:
        raise InputError(f"{source}: its blocks have different rows; save one table to a file")
    if any(map(role_of, labels[0])):  # the rows are the variables
        joined = _side_by_side(source, [[Row(line, cells[1:]) for line, cells in b[1:]] for b in blocks])
        return [Row(line, [label, *cells]) for label, (line, cells) in zip(labels[0], joined)]
    unlabelled = [[block[0], *(Row(line, cells[1:]) for line, cells in block[1:])] for block in blocks]
    header, *data = _side_by_side(source, unlabelled)
    has_names = not all(re.fullmatch(r"\d+|\[,\d+\]", cell) for cell in header.cells)
    return [*rows[:start], *([header] if has_names else []), *data, *after]


def displayed_rows(source: str, lines: Lines) -> list[Row] | None:
    """Return the rows of a display, as a plain table would have them; None if this is no such display."""
    numbers = list(lines)
    head = [lines[number] for number in numbers[:_HEAD]]
    if any(map(COLUMN_BLOCK.fullmatch, head)):
        return column_blocks(source, lines)
    if any((match := _POSITION.fullmatch(line)) and is_data(match[2].split()) for line in head):
        return _vector(source, lines)
    if numbers and (series := _SERIES.fullmatch(lines[numbers[-1]])):
        rows = [Row(number, lines[number].split()) for number in numbers[:-1]]
        if all(len(row.cells) == 2 and row.cells[0].isdecimal() for row in rows):
            header = [Row(0, [series[1]])] if series[1] and not is_number(series[1]) else []
            return header + [Row(line, cells[1:]) for line, cells in rows]
    for i, (line, below) in enumerate(pairwise(head)):
        if _is_heading(line, below):
            return _frame(source, lines, i)
        if is_data(line.split()):
            break
        # pandas puts the name of the labels on a line of its own.
        if (
            len(below.split()) == 1
            and not is_number(below.strip())
            and not line[: len(below.rstrip())].strip()
        ):
            rows = [Row(number, lines[number].split()) for number in numbers]
            return [*rows[:i], Row(numbers[i], [below.strip(), *line.split()]), *rows[i + 2 :]]
    return None


_SPACE = " "  # any run of white space
_DELIMITERS = ("\t", ";", "|", ",", _SPACE)
_SAMPLE = 60  # lines from each end decide the delimiter

# A spreadsheet's error value is a cell, not a comment.
COMMENT = re.compile(r'\s*"?(#(?!N/A\b|[A-Z/0]{3,}[!?]|#{2,}\s*[,;\t])|%|!|//)[#%!/]*')
TRAILING_COMMENT = re.compile(r"\s(#|!|//)\s.*")
_PAIR = re.compile(r"\( *([^\s(),]{1,200}) *, *([+-]?)([^\s(),]{1,200}) *\)")  # (re, im)
RULE = re.compile(r"(?=.*[-=_]{3})[-=_+|:\s]+|sep=.|```\w*")


def split_cells(line: str, delimiter: str) -> list[str]:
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
    rows = ([cell for cell in split_cells(line, delimiter)[:64] if cell] for line in lines)
    return sum(sum(map(is_number, cells)) / len(cells) for cells in rows if cells)


def _delimiter(source: str, lines: list[str], names: Sequence[str] | None, decimal: str | None) -> str:
    """Return the delimiter under which most cells are numbers."""
    sample = lines if len(lines) <= 2 * _SAMPLE else lines[:_SAMPLE] + lines[-_SAMPLE:]
    data = [
        line for line in sample if any(is_data(split_cells(line, d) or ["x"]) for d in _DELIMITERS)
    ] or sample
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
        return "," if len(names or split_cells(above[-1], ",")) > 1 else _SPACE
    raise InputError(
        f"{source}: {data[0][:30]!r} may be one number or two; give --decimal comma or --decimal point"
    )


def _as_complex(pair: re.Match[str]) -> str:
    return f"{pair[1]}{pair[2] or '+'}{pair[3]}i" if is_number(pair[1]) else pair[0]


def with_complex_pairs(text: str) -> str:
    """Rewrite each (re, im), as Fortran and C++ print a complex number, as one cell."""
    return _PAIR.sub(_as_complex, text) if "(" in text else text


def _lines(text: str, first_line: int) -> tuple[dict[int, str], dict[int, str]]:
    """Return the lines that hold something, and the comments near the top, by their numbers."""
    lines: dict[int, str] = {}
    comments: dict[int, str] = {}
    has_marks = any(mark in text for mark in ("#", "%", "!", "//"))
    for number, line in enumerate(text.split("\n"), first_line):
        if has_marks and (mark := COMMENT.match(line)):
            if len(lines) < _SAMPLE:
                comments[number] = line[mark.end() :]
        elif line.strip(' \t,;|"\xa0\f') and (line[-1].isdigit() or not RULE.fullmatch(line)):
            lines[number] = TRAILING_COMMENT.sub("", line) if has_marks else line
    return lines, comments


def delimited_table(
    source: str, text: str, first_line: int, names: Sequence[str] | None, decimal: str | None
) -> Table:
    lines, comments = _lines(with_complex_pairs(text), first_line)
    parser = CellParser(source, decimal, take_factor(source, lines))
    if (displayed := displayed_rows(source, lines)) is not None:
        return table_of(parser, displayed, names, ragged=False)
    delimiter = _delimiter(source, list(lines.values()), names, decimal)
    rows = [Row(number, cells) for number, line in lines.items() if (cells := split_cells(line, delimiter))]

    def headings(first_data: int, width: int) -> list[str] | None:
        """np.savetxt writes its header behind #, and with whatever delimiter the user typed."""
        above = {**comments, **{number: lines[number] for number, _ in rows[:_SAMPLE]}}
        for number in sorted((number for number in above if number < first_data), reverse=True):
            line = above[number].strip()
            for cells in (
                *(split_cells(line, d) for d in (delimiter, *_DELIMITERS)),
                re.split(r"\s{2,}", line),
            ):
                if len(cells) == width and any(map(role_of, cells)) and not any(map(is_number, cells)):
                    return cells
        return None

    return table_of(parser, rows, names, headings, ragged=delimiter != _SPACE)
