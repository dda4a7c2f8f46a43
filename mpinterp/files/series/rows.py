"""The rows of a table in a text: where they end, and the ways in which they may split into cells."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from mpinterp.files.cells import is_missing, is_number
from mpinterp.files.delimited import split_cells, with_complex_pairs
from mpinterp.files.series.lines import Line

Rows = list[list[str]]

SPACE = " "  # any run of white space
DELIMITERS = ("\t", ";", "|", "&", ",")
_NO_RESULT = re.compile(r"-+|\*+|\?")  # a dash, or the stars of a Fortran field that is too narrow
_ONLY_NUMBERS = re.compile(r"(?:\s+[-+]?\d+(?:\.\d*)?(?:[eEdD][-+]?\d{1,4})?)+\s*")
_SIZE = re.compile(r"\d{1,9}")
_RECENT_ROWS = 50
_R_LABEL = re.compile(r"^\s*\[(\d+),\]")
_BARS = re.compile(r"(?<=[a-z(\u221a])\|x\|")


def is_entry(cell: str) -> bool:
    """Tell whether a cell is a number, or stands where one should be."""
    return is_number(cell) or bool(cell and (is_missing(cell) or _NO_RESULT.fullmatch(cell)))


def delimited(delimiter: str, text: str) -> list[str]:
    if delimiter != "|":
        return split_cells(with_complex_pairs(text), delimiter)
    # The bars of |x|, and those after a backslash, divide nothing.
    text = _BARS.sub("\0x\0", text).replace("\\|", "\0").strip().removeprefix("|")
    return [cell.replace("\0", "|") for cell in split_cells(text, "|")]


def tokens_of(text: str) -> list[str]:
    """Split at spaces. Bars between the cells, and a colon after a row's label, are only decoration."""
    text = _R_LABEL.sub(r"\1", with_complex_pairs(text))
    if ":" in text or "|" in text:
        text = re.sub(r"(?<!\S)\|+(?!\S)|:(?=\s)", "  ", text)
    return split_cells(text, SPACE) if '"' in text else text.split()


def word_runs(text: str) -> list[str]:
    """Split into numbers, and the runs of words between them."""
    groups = groupby(tokens_of(text), is_entry)
    return [cell for are_entries, group in groups for cell in (group if are_entries else [" ".join(group)])]


def _fields(text: str) -> list[str]:
    """Split where two spaces stand, and also around numbers."""
    return [cell for field in re.split(r"\s{2,}|\t", text) for cell in word_runs(field)]


def cells_of(text: str, delimiter: str) -> list[str]:
    return tokens_of(text) if delimiter == SPACE else delimited(delimiter, text)


def shape_of(text: str) -> str:
    """Return N for each number of a line that spaces divide, and W for each run of words."""
    if _ONLY_NUMBERS.fullmatch(f" {text}"):
        return "N" * len(text.split())
    return "".join("N" if is_entry(cell) else "W" for cell in word_runs(text))


def delimiters_of(lines: Sequence[Line]) -> list[str]:
    """Return the delimiters under which the first line has a number, those that give the most first."""
    shares = {}
    for delimiter in (*(mark for mark in DELIMITERS if mark in lines[0].text), SPACE):
        rows = [[cell for cell in cells_of(line.text, delimiter)[:64] if cell] for line in lines]
        if any(map(is_number, rows[0])):
            shares[delimiter] = sum(sum(map(is_number, row)) / len(row) for row in rows if row)
    return sorted(shares, key=lambda delimiter: -shares[delimiter])


def _is_delimited_row(text: str, delimiter: str, is_adjacent: bool) -> bool:
    cells = delimited(delimiter, text)
    is_statement = len(cells) == 2 and ":" in cells[0]
    has_number = any(is_number(cell) and cell.lower() != "inf" for cell in cells)  # "inf" may be a heading
    return has_number and (delimiter in text or is_adjacent) and not is_statement


def _is_spaced_row(text: str, shape: str, width: int, is_adjacent: bool) -> bool:
    """Tell whether a line is like a first row of this shape and width.

    Right below another row, it may also lack its labels or a number, or have a bad cell.
    """
    own = shape_of(text)
    if own == shape or not is_adjacent or "=" in text or ":" in text:
        return own == shape and "=" not in text
    has_bad_cell = len(tokens_of(text)) == width and own[0] == shape[0] and 2 * own.count("N") > width
    lacks_a_number = own.rstrip("N") == shape.rstrip("N") and own.count("N") >= shape.count("N") - 1 > 1
    return ("W" not in own and shape != "N") or lacks_a_number or has_bad_cell


def size_of(text: str, row: str) -> int | None:
    """Return the first number of a line if it is whole, and stands where a row has a whole one too."""
    own, model = word_runs(text), word_runs(row)
    j = next((j for j, cell in enumerate(model[:-1]) if is_entry(cell)), len(own))
    fits = j < len(own) and not any(map(is_entry, own[:j])) and not re.search("[=:]", text)
    return int(own[j]) if fits and _SIZE.fullmatch(own[j]) and _SIZE.fullmatch(model[j]) else None


def _is_failed_row(run: Sequence[Line], following: Sequence[Line]) -> bool:
    """Tell whether the next line is a row with words in place of results, such as "40 diverged".

    Its size tells it from a closing remark such as "4 functions done", unless another row comes after it.
    """
    first = run[0].text
    size = size_of(following[0].text, first)
    if size is None:
        return False
    sizes = [size_of(line.text, first) or 0 for line in run[-_RECENT_ROWS:]]
    below = [shape_of(line.text) for line in following if line.number == following[0].number + 1]
    return below == [shape_of(first)] or size > sizes[-1] or size in sizes


def without_remark(text: str, width: int) -> str:
    """Cut off the words that follow the last cell of a row."""
    tokens = tokens_of(text)
    has_remark = len(tokens) > width and not any(map(is_entry, tokens[width:]))
    return "  ".join(tokens[:width]) if has_remark else text


def run_of_rows(lines: Sequence[Line], start: int, delimiter: str) -> list[Line]:
    """Return the lines from `start` on that are rows like the first."""
    first = cells_of(lines[start].text, delimiter)
    shape = shape_of(lines[start].text)
    run = [lines[start]]
    for i in range(start + 1, len(lines)):
        line = lines[i]
        is_adjacent = line.number == run[-1].number + 1
        if line.is_comment:
            break
        if delimiter != SPACE and not _is_delimited_row(line.text, delimiter, is_adjacent):
            break
        if delimiter == SPACE and not _is_spaced_row(line.text, shape, len(first), is_adjacent):
            if not (is_adjacent and _is_failed_row(run, lines[i : i + 2])):
                break
            line = line._replace(text=without_remark(line.text, len(first)))
        run.append(line)
    label = cells_of(run[-1].text, delimiter)[0]
    is_summary = is_number(first[0]) and label.isalpha() and not is_entry(label)  # as in "mean,0.1,0.2"
    return run[:-1] if is_summary else run


def _with_labels_repeated(run: Sequence[Line]) -> list[str]:
    """Write out the labels that a display leaves blank below their first row."""
    texts = [run[0].text]
    for _, text, _ in run[1:]:
        above = texts[-1]
        indent = len(text) - len(text.lstrip())
        labels = above[:indent]
        are_whole_words = labels.endswith(" ") and shape_of(labels) == "W"
        lacks_cells = len(tokens_of(text)) < len(tokens_of(above))
        is_aligned = above[indent : indent + 1] != " " or len(_fields(text)) < len(_fields(above))
        texts.append(labels + text[indent:] if are_whole_words and lacks_cells and is_aligned else text)
    return texts


def splittings_of(run: Sequence[Line], delimiter: str, is_display: bool) -> Iterator[Rows]:
    """Yield each way to split the rows into cells. In a display, a blank label repeats the one above."""
    if delimiter != SPACE:
        rows = [delimited(delimiter, line.text) for line in run]
        if is_display or delimiter in "|&":
            for above, row in pairwise(rows):
                for j in range(min(len(above), next(j for j, cell in enumerate(row) if cell))):
                    row[j] = above[j]
        yield rows
    elif "W" not in shape_of(run[0].text):
        yield [tokens_of(line.text) for line in run]
    else:
        texts = _with_labels_repeated(run)
        for split in (tokens_of, _fields, word_runs):
            rows = list(map(split, texts))
            if split is word_runs or len({sum(not is_entry(cell) for cell in row) for row in rows}) == 1:
                yield rows
