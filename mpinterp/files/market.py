"""The Matrix Market format."""

from collections.abc import Callable

from mpinterp.exceptions import InputError
from mpinterp.files.cells import Parser
from mpinterp.files.table import Column, Table, column_of
from mpinterp.limits import MAX_ROWS
from mpinterp.numbers.convert import exact, exact_all
from mpinterp.numbers.rationals import Exact, gaussian

Reading = Callable[[Column], list[Exact]]  # says what a column's decimals mean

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


def _array_places(shape: list[int], symmetry: str) -> list[tuple[int, int]]:
    """Column by column; of a symmetric matrix only the lower triangle."""
    below = {"general": -shape[0], "skew-symmetric": 1}.get(symmetry, 0)
    return [(i, j) for j in range(shape[1]) for i in range(max(0, j + below), shape[0])]


def market_entries(
    source: str, text: str, reading: Reading
) -> tuple[list[int], list[tuple[int, int]], list[Exact]]:
    """The shape, places and values in a Matrix Market file. No number passes through a float."""
    banner, *lines = text.split("\n")
    words = banner.lower().split()
    rows = [(i, line.split()) for i, line in enumerate(lines, 2) if line.strip() and not line.startswith("%")]
    is_known = len(words) == 5 and words[2] in ("coordinate", "array") and words[3] in _VALUE_CELLS
    if not is_known or words[4] not in ("general", *_MIRRORS) or not rows:
        raise InputError("its first lines are not those of a Matrix Market matrix")
    layout, field, symmetry = words[2:]
    (first, sizes), *rows = rows
    indices = 2 if layout == "coordinate" else 0
    if len(sizes) != (3 if indices else 2):
        raise InputError(f"line {first}: the sizes are expected here")
    *shape, count = [_whole(cell, first) for cell in sizes] + ([] if indices else [0])
    for line, cells in rows:
        if len(cells) != indices + _VALUE_CELLS[field]:
            raise InputError(
                f"line {line}: it has {len(cells)} cells, where {indices + _VALUE_CELLS[field]} are expected"
            )
    if indices:
        places = [(_whole(cells[0], line) - 1, _whole(cells[1], line) - 1) for line, cells in rows]
    else:
        places = _array_places(shape, symmetry) if shape[0] * shape[1] <= 4 * len(rows) + 4 else []
        count = len(places) or shape[0] * shape[1]
    if count != len(rows):
        raise InputError(f"it states {count:,} entries, but {len(rows):,} follow")
    parser = Parser(source, ".")
    parts = [
        reading(parser.column("A", [cells[indices + k] for _, cells in rows], lambda i: f"line {rows[i][0]}"))
        for k in range(_VALUE_CELLS[field] if rows else 0)
    ]
    values = list(map(gaussian, *parts)) if len(parts) == 2 else next(iter(parts), [exact(1)] * count)
    if symmetry != "general":
        mirrored = [k for k, (i, j) in enumerate(places) if i != j]
        values = [*values, *(_MIRRORS[symmetry](values[k]) for k in mirrored)]
        places = [*places, *(places[k][::-1] for k in mirrored)]
    return shape, places, values


def market_table(source: str, text: str) -> Table:
    """A vector in this format."""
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
