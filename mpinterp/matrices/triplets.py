"""A matrix as a text of its entries with their places: Octave's, assignments, or lines of `i j value`."""

import re
from collections.abc import Sequence

from mpinterp.exceptions import InputError
from mpinterp.files.cells import CellParser
from mpinterp.files.market import ColumnReader
from mpinterp.files.octave import Variable, variables
from mpinterp.matrices.entries import Matrix, require_square
from mpinterp.numbers.formats import BINARY32, BINARY64
from mpinterp.numbers.rationals import Exact

_INDEX = r"\s*(\d{1,10})\s*"
ASSIGNMENT = re.compile(rf"([A-Za-z_]\w*)\s*([(\[]){_INDEX}(?:,|\]\[){_INDEX}[)\]]\s*(?:=|<-)\s*(\S.*)")
_DECLARATION = re.compile(
    rf"\w+\s*=\s*(?:\w+\.)?(?:sp)?(?:zeros|sparse|alloc)\(\(?{_INDEX}(?:,{_INDEX})?[,)].*"
)


def _of_variable(source: str, variable: Variable, reading: ColumnReader) -> Matrix:
    n = require_square([variable.sizes.get("rows", 0), variable.sizes.get("columns", 0)])
    is_sparse = "sparse" in variable.kind
    cells = variable.cells
    due = 3 * variable.sizes.get("nnz", 0) if is_sparse else n
    if len(cells) != due:
        raise InputError(f"it states {due:,} numbers for {variable.name}, but {len(cells):,} follow")
    texts = cells[2::3] if is_sparse else cells
    values = reading(CellParser(source, ".").column("A", texts, lambda k: f"entry {k}")) if texts else []
    is_single = variable.kind.startswith("float")
    if max(map(len, texts), default=0) > (8 if is_single else 17):  # all the digits of a binary number
        values = list(map((BINARY32 if is_single else BINARY64).round, values))
    if not is_sparse:
        return Matrix.from_entries(n, range(n), range(n), values)
    if not all(cell.isdecimal() and len(cell) < 12 for cell in (*cells[::3], *cells[1::3])):
        raise InputError(f"the places of the entries of {variable.name} cannot be read")
    return Matrix.from_entries(n, (int(i) - 1 for i in cells[::3]), (int(j) - 1 for j in cells[1::3]), values)


def of_octave(source: str, text: str, selectors: Sequence[str], reading: ColumnReader) -> Matrix | None:
    """The sparse or diagonal matrix that is meant, if there is one."""
    matrices = [
        v for v in variables(text) if v.sizes.get("rows") == v.sizes.get("columns", 0) and "matrix" in v.kind
    ]
    names = [variable.name for variable in matrices]
    wanted = selectors[0] if selectors else "A" if "A" in names else None
    matrices = [variable for variable in matrices if wanted in (None, variable.name)]
    if not any(re.search("sparse|diagonal", variable.kind) for variable in matrices):
        return None
    if len(matrices) > 1:
        raise InputError(f"it holds {', '.join(names[:8])}; choose the matrix, as in {source}:{names[0]}")
    return _of_variable(source, matrices[0], reading)


def _size(rows: Sequence[int], columns: Sequence[int], origin: int | None, n: int | None) -> tuple[int, int]:
    """The rows and the first index. `n` is what b or a declaration says."""
    low, high = min(*rows, *columns), max(*rows, *columns)
    origins = [o for o in (0, 1) if origin in (None, o) and o <= low and (n is None or high - o < n)]
    if n is not None and len(origins) == 2:
        origins = []  # the first row and the last one are both empty
    if len(origins) != 1:
        rule = "" if n is None else f" for a matrix of {n} rows"
        raise InputError(
            f"its indices run from {low} to {high}, which does not settle{rule} whether they start "
            "at 0 or at 1; add an entry of 0 in the last row, or use the Matrix Market format"
        )
    return n or high + 1 - origins[0], origins[0]


def of_assignments(
    source: str, text: str, selectors: Sequence[str], reading: ColumnReader, n: int | None
) -> Matrix:
    """Lines of `A(i, j) = value;`, counted from 1, or with square brackets from 0 or 1.

    The last one counts.
    """
    found: dict[str, dict[tuple[int, int], str]] = {}
    origin = None
    for number, line in enumerate(text.splitlines(), 1):
        for statement in filter(None, map(str.strip, re.split(r"[%#]|//", line)[0].split(";"))):
            if match := ASSIGNMENT.fullmatch(statement):
                found.setdefault(match[1], {})[int(match[3]), int(match[4])] = match[5]
                origin = 1 if match[2] == "(" or "<-" in statement else None
            elif (match := _DECLARATION.fullmatch(statement)) and not found:
                n = require_square([int(match[1]), int(match[2] or match[1])])
            else:
                raise InputError(
                    f"line {number}: {statement[:40]!r} is no assignment of a number to an entry"
                )
    name = selectors[0] if selectors else next(iter(found)) if len(found) == 1 else "A"
    if name not in found:
        raise InputError(f"it holds {', '.join(found)}; choose the matrix, as in {source}:NAME")
    rows, columns = zip(*found[name])
    column = CellParser(source, ".").column(
        "A", list(found[name].values()), lambda k: f"entry {rows[k], columns[k]}"
    )
    n, origin = _size(rows, columns, origin, n)
    return Matrix.from_entries(n, (i - origin for i in rows), (j - origin for j in columns), reading(column))


def are_indices(*columns: Sequence[Exact]) -> bool:
    return all(not z.imag and z.denominator == 1 and 0 <= z < 2**40 for column in columns for z in column)


def of_triplets(
    rows: Sequence[Exact], columns: Sequence[Exact], values: Sequence[Exact], n: int | None
) -> Matrix:
    """Entries in the same place are added, as by MATLAB's `sparse` and by SciPy."""
    i, j = list(map(int, rows)), list(map(int, columns))
    if i[0] == j[0] == n and values[0] == len(values) - 1 > 0:
        raise InputError(
            "its first line may be an entry, or the sizes and the count; add a Matrix Market banner"
        )
    n, origin = _size(i, j, None, n)
    return Matrix.from_entries(n, (k - origin for k in i), (k - origin for k in j), values)
