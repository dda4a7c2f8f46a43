"""From rows of text cells to a table: which way it runs, and what its columns are called."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser, is_number
from mpinterp.files.header_footer import Row, TableParts, split_header_and_footer
from mpinterp.files.table import Column, Entry, Table, role_of
from mpinterp.limits import MAX_ROWS

Headings = Callable[[int, int], list[str] | None]


def named(source: str, names: Sequence[str] | None, count: int) -> Sequence[str]:
    if names is not None and len(names) != count:
        raise InputError(
            f"{source}: it has {count} columns, but --columns names {len(names)}; write _ for one to skip"
        )
    return names or [""] * count


def counts_up(cells: Sequence[str]) -> bool:
    """Tell whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return (
        bool(cells)
        and cells[0] in ("0", "1")
        and all(cell == str(k) for k, cell in enumerate(cells, int(cells[0])))
    )


def _row_entry(parser: CellParser, name: str, row: Row, first: int = 0) -> tuple[str, Entry]:
    def place(i: int) -> str:
        return f"line {row.line}, column {first + i + 1}"

    return name, partial(parser.column, name, row.cells[first:], place)


def _labelled_rows(rows: Sequence[Row]) -> list[Row]:
    """Return the rows, if each is a name and then numbers, under at most a line of indices."""
    if rows and len(rows[0].cells) > 2 and not rows[0].cells[0] and counts_up(rows[0].cells[1:]):
        rows = rows[1:]
    for _, cells in rows:
        if len(cells) < 3 or is_number(cells[0]) or not all(map(is_number, cells[1:3])):
            return []
    labels = [row.cells[0] for row in rows]
    return list(rows) if len(set(labels)) == len(labels) and any(map(role_of, labels)) else []


def _has_labels(header: Row | None, data: list[Row]) -> bool:
    """Tell whether the first column, which the header does not name, only labels the rows."""
    if header is None or any(len(row.cells) != len(header.cells) + 1 for row in data):
        return False
    labels = [row.cells[0] for row in data]
    return counts_up(labels) or not any(map(is_number, labels))


def _is_default_header(data: list[Row]) -> bool | None:
    """Tell whether the first row, 0, 1, ..., is the header that pandas gives unnamed columns; None if in
    doubt.

    A writer that prints 1.0, and no other zeros at the end, would have printed 0.0.
    """
    cells = [cell.lstrip("+-") for row in data[1:] for cell in row.cells]
    if any(re.fullmatch(r"\d*\.\d+0(e.*)?", cell) for cell in cells):
        return False  # fixed decimals, which pandas does not write by default
    if not any(map(str.isdecimal, cells)):
        return True if any(cell.endswith(".0") for cell in cells) else None
    is_mixed = len(data[0].cells) == 1 and not all(map(str.isdecimal, cells))
    return False if is_mixed else None


def _headings_of(
    header: Row | None, data: list[Row], is_named: bool, above: Headings
) -> tuple[list[str] | None, str]:
    """Return the columns' headings, or None if there are none, and a note on what was assumed."""
    width = len(data[0].cells)
    if (header is None or len(header.cells) != width) and (found := above(data[0].line, width)) is not None:
        return found, ""
    if header is None:
        return None, ""
    if _has_labels(header, data):
        return ["", *header.cells], "the first column has no heading, and is taken for the labels of the rows"
    return (header.cells if len(header.cells) >= width or not is_named else None), ""


def without_default_header(data: list[Row], may_be_pandas: bool) -> tuple[list[Row], str]:
    """Drop a first row 0, 1, 2, ... if it is pandas' header. Return the rest, and what was assumed."""
    if len(data) < 2 or data[0].cells[0] != "0" or not counts_up(data[0].cells):
        return data, ""
    is_header = _is_default_header(data)
    if is_header:
        return data[
            1:
        ], f"line {data[0].line} is taken for pandas' header, since no other number lacks a point"
    if is_header is None and may_be_pandas:
        return data, f"line {data[0].line} is taken for data; if it is pandas' header, save with header=False"
    return data, ""


def _is_wrapped_vector(data: list[Row]) -> bool:
    """Tell whether the rows are full lines and then a shorter one, as a long vector is printed."""
    width = len(data[0].cells)
    return 0 < len(data[-1].cells) < width and all(len(row.cells) == width for row in data[:-1])


def _by_columns(
    parser: CellParser, data: list[Row], headings: list[str], names: Sequence[str] | None
) -> tuple[list[tuple[str, Entry]], Callable[[int], list[str]]]:
    """Return an entry for each column that holds something, and the function that gives its cells."""
    used = [j for j, name in enumerate(headings) if name or any(j < len(c) and c[j] for _, c in data)]
    if names and len(names) == len(used) - 1 and not headings[used[0]] and all(headings[j] for j in used[1:]):
        del used[0]  # the labels of the rows need no name
    titles = named(parser.source, names, len(used)) if names else [headings[j] for j in used]

    def texts(position: int) -> list[str]:
        j = used[position]
        return [cells[j] if j < len(cells) else "" for _, cells in data]

    def column(position: int) -> Column:
        j = used[position]
        return parser.column(
            titles[position], texts(position), lambda i: f"line {data[i].line}, column {j + 1}"
        )

    return [(title, partial(column, position)) for position, title in enumerate(titles)], texts


def _along_rows(
    parser: CellParser, data: list[Row], headings: list[str] | None, names: Sequence[str] | None, ragged: bool
) -> list[tuple[str, Entry]] | None:
    """Return the entries if the data run along the rows, and None if they run down the columns."""
    titles = names or headings or [""]
    width = len(data[0].cells)
    if len(data) == len(titles) == 1:
        return [_row_entry(parser, titles[0], data[0])]
    if headings is not None or not names:
        return None
    if len(names) == len(data) != width:
        return [_row_entry(parser, name, row) for name, row in zip(names, data)]
    if len(names) == 1 and not ragged and _is_wrapped_vector(data):
        cells = [cell for row in data for cell in row.cells]
        return [
            (names[0], partial(parser.column, names[0], cells, lambda i: f"line {data[i // width].line}"))
        ]
    return None


def _require_width(source: str, data: list[Row], headings: list[str] | None, ragged: bool) -> None:
    """Refuse a row that is too long; and one that is too short, unless the rows may be `ragged`."""
    width = len(headings or data[0].cells)
    for line, cells in data:
        if len(cells) > width or (len(cells) < width and not ragged):
            is_wrapped = headings is None and not ragged and _is_wrapped_vector(data)
            hint = "; if it is one vector, name it with --columns" if is_wrapped else ""
            raise InputError(
                f"{source}, line {line}: it has {len(cells)} cells, where {width} are expected{hint}"
            )


def _parts(source: str, rows: Sequence[Row]) -> TableParts:
    """Split rows into a header, the data and the rest. pandas' default names and labels are dropped."""
    if len(rows) > 1 and not rows[0].cells[0] and rows[1].cells[0] and counts_up(rows[0].cells[1:]):
        rows = [Row(line, cells[1:]) for line, cells in rows[1:]]
    parts = split_header_and_footer(source, rows)
    if len(parts.data) > MAX_ROWS:
        raise InputError(f"{source}: it has more rows than the limit of {MAX_ROWS:,}")
    if not parts.data[0].cells:
        raise InputError(f"{source}, line {parts.data[0].line}: it holds only a label")
    return parts


def table_of(
    parser: CellParser,
    rows: Sequence[Row],
    names: Sequence[str] | None,
    headings: Headings = lambda line, width: None,
    ragged: bool = True,
) -> Table:
    """Make a table of rows of cells, which have no empty cells at their ends.

    `headings(line, width)` finds a header above that line that splits otherwise than the data. Unless
    `ragged`, all rows must be of one length.
    """
    source = parser.source
    if labelled := _labelled_rows(rows):
        titles = named(source, names, len(labelled)) if names else [row.cells[0] for row in labelled]
        return Table(source, [_row_entry(parser, title, row, 1) for title, row in zip(titles, labelled)])

    header, data, skipped_rows = _parts(source, rows)
    skipped = list(map(str, skipped_rows))
    found, note = _headings_of(header, data, names is not None, headings)
    if found is None:
        data, note = without_default_header(data, may_be_pandas=ragged or len(data[0].cells) == 1)
    notes = [note] if note else []

    if (entries := _along_rows(parser, data, found, names, ragged)) is not None:
        if len(entries) > 1:
            notes.append(f"its {len(data)} rows are taken for the columns")
        return Table(source, entries, skipped, notes)
    _require_width(source, data, found, ragged)
    entries, texts = _by_columns(parser, data, found or [""] * len(data[0].cells), names)
    return Table(source, entries, skipped, notes, None if parser.shift else texts)
