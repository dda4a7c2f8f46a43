"""What stands around a table's data: titles, the header, a count of the rows, and messages after them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.files.cells import is_missing, is_number
from mpinterp.files.table import role_of

_WIDEST = 64  # so many cells of a row tell what it is
_WORD = re.compile(r"[^\W\d]{3}")
_RESCALES = re.compile(
    r"(?:\u00d7|\*|\bx|\btimes)\s*10\s*(?:\^|\*\*)|[\u00d7*/]\s*1(?:\.0*)?[ed][+-]?\d|\d\s*\*$|\u00d7\s*10"
    r"|\((?:x|times)\s*1(?:0+|e[+-]?\d+)\)|^(?:x|times)\s*1(?:0+|e[+-]?\d+)$"
    r"|(?:scale|scaling|common) factor|(?:multiplied|divided|scaled) by\W*\d|in units of\W*\d",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """The cells of one line of text, with the number of that line."""

    line: int
    cells: list[str]

    def __str__(self) -> str:
        return f"line {self.line}: {' '.join(self.cells)[:60]}"


class TableParts(NamedTuple):
    """A table's header, its rows of data, and the lines around them that are skipped."""

    header: Row | None
    data: list[Row]
    skipped: list[Row]


def _begins_as_number(cell: str) -> bool:
    return is_number(cell) or bool(re.match(r"\W{0,2}\d(?!/[a-z])", cell))  # 1/s is a unit


def is_data(cells: Sequence[str]) -> bool:
    """Tell whether a row is data, perhaps with labels or bad cells, and not a title or a header."""
    filled = [cell for cell in cells[: 4 * _WIDEST] if cell][:_WIDEST]
    numbers = sum(map(is_number, filled))
    if numbers == 0:
        return all(map(_begins_as_number, filled))
    return 2 * numbers > len(filled)


def _names_roles(cells: Sequence[str]) -> bool:
    return not any(map(is_number, cells)) and any(map(role_of, cells))


def _data_start(rows: Sequence[Row]) -> tuple[int, int | None]:
    """Return where the data begin, and which row is the header."""
    header = None
    for i, (_, cells) in enumerate(rows):
        under_header = header is not None and len(cells) == len(rows[header].cells)
        if is_data(cells) or (under_header and any(map(is_number, cells))):
            start = i
            break
        if _names_roles(cells) and (header is None or len(cells) >= len(rows[header].cells)):
            header = i
    else:
        return len(rows), header
    # A first row with bad cells must not pass for a title, and so be dropped.
    for i in range(start - 1, -1 if header is None else header, -1):
        cells = rows[i].cells
        placed = header is not None or (len(cells) == len(rows[start].cells) and i == start - 1)
        if placed and any(map(_begins_as_number, cells)) and not re.search("[=:]", "".join(cells)):
            start = i
    above = rows[start - 1].cells if header is None and start else []
    are_rs_names = above and all(re.fullmatch(r"[VX]\d+", cell) for cell in above)  # none is for the labels
    has_corner = len(above) > 1 and not above[0] and all(above[1:])  # over the labels; a row may end early
    extra = len(rows[start].cells) - len(above)
    if above and (extra == 0 or (extra == 1 and are_rs_names) or (extra < 0 and has_corner)):
        header = start - 1
    return start, header


def _is_message(cells: Sequence[str], width: int) -> bool:
    """Tell whether a row after the data is words, and not a last row with bad cells."""
    text = " ".join(cells)
    if is_data(cells) or any(map(is_missing, filter(None, cells))):
        return False
    if re.match(r"[^\W\d][\w ()|-]*[=:]", text):
        return True
    if len(cells) == width and (_begins_as_number(cells[0]) or (width <= 3 and any(map(is_number, cells)))):
        return False
    return bool(_WORD.search(text))


def _stated_count(rows: Sequence[Row]) -> int | None:
    """Return the position of a row that holds only the number of rows, or of rows and columns."""
    first = next((i for i, row in enumerate(rows) if is_data(row.cells)), None)
    if first is None or len(rows[first].cells) > 2 or not all(map(str.isdecimal, rows[first].cells)):
        return None
    if first and len(rows[first - 1].cells) == len(rows[first].cells) and _names_roles(rows[first - 1].cells):
        return None
    below = [row for row in rows[first + 1 : first + 5] if is_data(row.cells)]
    if not below or any(len(cell) > 9 for cell in rows[first].cells):
        return None
    if all(len(row.cells) > len(rows[first].cells) for row in below):
        return first
    # Above rows of its own width it could be data, so it must be right, and unlike the rest.
    data = (
        [row for row in rows[first + 1 :] if is_data(row.cells)]
        if int(rows[first].cells[0]) < len(rows)
        else []
    )
    shape = [len(data), len(below[0].cells)]
    fits = len(data) > 2 and list(map(int, rows[first].cells)) == shape[: len(rows[first].cells)]
    return first if fits and any("." in cell for row in data for cell in row.cells) else None


def _require_count(source: str, count: Row, data: list[Row]) -> None:
    stated = list(map(int, count.cells))
    shape = [len(data), len(data[0].cells)]
    if stated not in (shape[: len(stated)], shape[::-1]) and {len(row.cells) for row in data} != set(stated):
        raise InputError(
            f"{source}, line {count.line}: {' '.join(count.cells)} stands alone like a count, but "
            f"{shape[0]} rows of {shape[1]} follow; if it is no count, put # before it"
        )


def require_harmless(source: str, rows: Sequence[Row]) -> None:
    """Refuse a line outside the data that may rescale them."""
    for row in rows:
        if _RESCALES.search(" ".join(row.cells)[:200]):
            raise InputError(
                f"{source}, {row}: this may be a factor for the numbers, which cannot be applied; "
                "save the numbers themselves, or put # before the line if it does not concern them"
            )


def _no_data(source: str, rows: Sequence[Row]) -> InputError:
    """Say why no row is data: there are no numbers at all, or they stand among other text."""
    for row in rows:
        if any(re.search(r"(?<![\w.])\d", cell) for cell in row.cells):
            return InputError(f"{source}: no line of it is a row of numbers; the first with a digit is {row}")
    return InputError(f"{source}: it holds no numbers" + (", only a header" if len(rows) == 1 else ""))


def split_header_and_footer(source: str, rows: Sequence[Row]) -> TableParts:
    position = _stated_count(rows)
    counts = [] if position is None else [rows[position]]
    if position is not None:
        rows = [*rows[:position], *rows[position + 1 :]]
    start, header = _data_start(rows)
    if start == len(rows):
        raise _no_data(source, rows)
    end = len(rows)
    pattern = list(map(is_number, rows[start].cells[:_WIDEST]))  # rows of labels and numbers are data too
    while end > start + 1 and _is_message(rows[end - 1].cells, len(rows[start].cells)):
        last = rows[end - 1].cells
        repeats_a_label = not pattern[0] and any(row.cells[0] == last[0] for row in rows[start : end - 1])
        if any(pattern) and (repeats_a_label or list(map(is_number, last[:_WIDEST])) == pattern):
            break
        end -= 1
    require_harmless(source, [*rows[:start], *rows[end:]])
    data = list(rows[start:end])
    for count in counts:
        _require_count(source, count, data)
    titles = [row for i, row in enumerate(rows[:start]) if i != header]
    return TableParts(None if header is None else rows[header], data, sorted([*titles, *counts, *rows[end:]]))
