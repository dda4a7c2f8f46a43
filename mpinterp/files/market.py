"""The Matrix Market format."""

from collections.abc import Callable

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser
from mpinterp.files.header_footer import Row
from mpinterp.files.table import Column, Table, column_of
from mpinterp.limits import MAX_ROWS
from mpinterp.numbers.convert import exact, exact_all
from mpinterp.numbers.rationals import Exact, gaussian

ColumnReader = Callable[[Column], list[Exact]]  # says what a column's decimals mean

_MIRRORS: dict[str, Callable[[Exact], Exact]] = {
    "symmetric": lambda z: z,
    "skew-symmetric": lambda z: -z,
    "hermitian": lambda z: z.conjugate() if z.imag else z,
}
_VALUE_CELLS = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}


def _whole(cell: str, line: int) -> int:
    if not (cell.isascii() and cell.isdecimal() and len(cell) < 12):
        raise InputError(f"line {line}: {cell[:30]!r} is not a size or an index")
    return int(cell)


def _banner(line: str) -> list[str]:
    """Return the layout, the field and the symmetry that the first line states."""
    words = line.lower().split()[2:]
    choices = (("coordinate", "array"), _VALUE_CELLS, ("general", *_MIRRORS))
    if len(words) != 3 or any(word not in known for word, known in zip(words, choices)):
        raise InputError("its first lines are not those of a Matrix Market matrix")
    return words


def _sizes(row: Row, count: int) -> list[int]:
    """Read the line with the numbers of rows and columns, and perhaps of entries."""
    if len(row.cells) != count:
        raise InputError(f"line {row.line}: the sizes are expected here")
    sizes = [_whole(cell, row.line) for cell in row.cells]
    if not all(sizes[:2]):
        raise InputError(f"line {row.line}: it states an empty matrix, of {sizes[0]} by {sizes[1]}")
    return sizes


def _places(rows: list[Row], sizes: list[int], symmetry: str) -> list[tuple[int, int]]:
    """Return the row and column of each entry, from 0. The count is checked before anything is built."""
    height, width, *stated = sizes
    if stated:
        count = stated[0]
    elif symmetry == "general":
        count = height * width
    else:
        count = height * (height - 1 if symmetry == "skew-symmetric" else height + 1) // 2
    if count != len(rows):
        raise InputError(f"it states {count:,} entries, but {len(rows):,} follow")
    if stated:
        return [(_whole(cells[0], line) - 1, _whole(cells[1], line) - 1) for line, cells in rows]
    # An array runs column by column. Of a symmetric one, only the lower triangle is written.
    offset = {"general": -width, "skew-symmetric": 1}.get(symmetry, 0)
    return [(i, j) for j in range(width) for i in range(max(0, j + offset), height)]


def _values(source: str, rows: list[Row], field: str, reading: ColumnReader) -> list[Exact]:
    """Read the value at the end of each row. The entries of a pattern are 1."""
    if field == "pattern" or not rows:
        return [exact(1)] * len(rows)
    parser = CellParser(source, ".")
    parts = [
        reading(parser.column("A", [row.cells[k] for row in rows], lambda i: f"line {rows[i].line}"))
        for k in range(-_VALUE_CELLS[field], 0)
    ]
    return list(map(gaussian, *parts)) if field == "complex" else parts[0]


def market_entries(
    source: str, text: str, reading: ColumnReader
) -> tuple[list[int], list[tuple[int, int]], list[Exact]]:
    """Return the shape, places and values in a Matrix Market file. No number passes through a float."""
    banner, *lines = text.split("\n")
    layout, field, symmetry = _banner(banner)
    rows = [
        Row(i, line.split()) for i, line in enumerate(lines, 2) if line.strip() and not line.startswith("%")
    ]
    if not rows:
        raise InputError("it ends before the line with its sizes")
    sizes = _sizes(rows.pop(0), 3 if layout == "coordinate" else 2)
    if symmetry != "general" and sizes[0] != sizes[1]:
        raise InputError(f"it states a {symmetry} matrix of {sizes[0]} by {sizes[1]}, which is not square")
    expected = _VALUE_CELLS[field] + (2 if layout == "coordinate" else 0)
    for line, cells in rows:
        if len(cells) != expected:
            raise InputError(f"line {line}: it has {len(cells)} cells, where {expected} are expected")
    places = _places(rows, sizes, symmetry)
    values = _values(source, rows, field, reading)
    if symmetry != "general":
        mirrored = [k for k, (i, j) in enumerate(places) if i != j]
        values = [*values, *(_MIRRORS[symmetry](values[k]) for k in mirrored)]
        places = [*places, *(places[k][::-1] for k in mirrored)]
    return sizes[:2], places, values


def market_table(source: str, text: str) -> Table:
    """Return a vector in this format."""
    printed = []

    def reading(column: Column) -> list[Exact]:
        printed.append(column)
        return exact_all(column, "entry")

    try:
        shape, places, values = market_entries(source, text, reading)
        if min(shape) != 1 or max(shape) > MAX_ROWS or any(not 0 <= i + j < max(shape) for i, j in places):
            raise InputError(f"it holds a {shape[0]} by {shape[1]} matrix, where a vector is expected")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if len(printed) == 1 and [i + j for i, j in places] == list(range(max(shape))):
        return Table(source, [("", lambda: printed[0])])  # with the digits that were printed
    vector = [exact(0)] * max(shape)
    for (i, j), value in zip(places, values):
        vector[i + j] += value
    return Table(source, [("", lambda: column_of("", vector, None))])
