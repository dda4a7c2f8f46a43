"""Reading a matrix: Matrix Market, SciPy's .npz, a .mat variable, a list of entries, or a table."""

import io
import os
import re
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.arrays import npy_array
from mpinterp.files.cells import CellParser
from mpinterp.files.documents import matlab_archive
from mpinterp.files.market import ColumnReader, market_entries
from mpinterp.files.octave import Variable, variables
from mpinterp.files.reader import FileKind, detect, split_selectors
from mpinterp.files.sources import damage_reported, opened_zip, optional_module, read_bytes
from mpinterp.files.table import Column, Table
from mpinterp.numbers.convert import exact_all
from mpinterp.numbers.formats import BINARY32, BINARY64
from mpinterp.numbers.matrix import Matrix, require_square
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
    """Return the sparse or diagonal matrix that is meant, if there is one."""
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
    """Return the rows and the first index. `n` is what b or a declaration says."""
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
    """Read lines of `A(i, j) = value;`, counted from 1, or with square brackets from 0 or 1.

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
    """Build a matrix from a list of its entries.

    Entries in the same place are added, as by MATLAB's `sparse` and by SciPy.
    """
    i, j = list(map(int, rows)), list(map(int, columns))
    if i[0] == j[0] == n and values[0] == len(values) - 1 > 0:
        raise InputError(
            "its first line may be an entry, or the sizes and the count; add a Matrix Market banner"
        )
    n, origin = _size(i, j, None, n)
    return Matrix.from_entries(n, (k - origin for k in i), (k - origin for k in j), values)


_INDEX_HEADINGS = [("i", "j"), ("r", "c"), (r"i?row\w*", r"[ij]?col\w*")]


def _sparse(source: str, archive: zipfile.ZipFile, prefix: str) -> Matrix:
    """Return the fields that `scipy.sparse.save_npz` writes; without a format, they are by column."""

    def field(name: str) -> np.ndarray:
        return npy_array(source, archive.read(f"{prefix}{name}.npy")).array

    with damage_reported(source, "sparse matrix"):
        kind = field("format").astype(str).item() if f"{prefix}format.npy" in archive.namelist() else "csc"
        n = require_square(field("shape").tolist())
        if kind not in ("csr", "csc"):
            sparse = optional_module("scipy.sparse", "mat", f"reading the {kind} format")
            fields: dict[str, Any] = {name[:-4]: field(name[:-4]) for name in archive.namelist()}
            checked = io.BytesIO()
            np.savez(checked, **fields)
            return Matrix.of(sparse.load_npz(io.BytesIO(checked.getvalue())))
        inner = field("indices").astype(np.int64)
        counts: Any = np.diff(field("indptr").astype(np.int64))
        values = exact_all(field("data"), "non-zero entry")
        if not len(values) == len(inner) == counts.sum() or len(counts) != n:
            raise ValueError("its arrays do not fit each other")
        outer = np.repeat(np.arange(n), counts)
        rows, columns = (outer, inner) if kind == "csr" else (inner, outer)
        return Matrix.from_entries(n, rows, columns, values)


def _sparse_file(file: str, selectors: list[str], reading: ColumnReader, n: int | None) -> Matrix | None:
    kind, data, text = detect(file, file, read_bytes(file))
    if kind is FileKind.MARKET:
        shape, places, values = market_entries(file, text, reading)
        return Matrix.from_entries(
            require_square(shape), (i for i, _ in places), (j for _, j in places), values
        )
    if kind is FileKind.NPZ:
        archive = opened_zip(data, file)
        return _sparse(file, archive, "") if {"format.npy", "shape.npy"} <= set(archive.namelist()) else None
    if kind is FileKind.OCTAVE:
        return of_octave(file, text, selectors, reading)
    if kind is FileKind.TEXT and ASSIGNMENT.search(text, 0, 4000):
        return of_assignments(file, text, selectors, reading, n)
    if kind is not FileKind.MATLAB:
        return None
    archive = matlab_archive(file, data)
    prefixes = [
        name.removesuffix("indptr.npy") for name in archive.namelist() if name.endswith("/indptr.npy")
    ]
    if selectors:
        prefixes = [prefix for prefix in prefixes if prefix == "/".join([*selectors, ""])]
    if len(prefixes) > 1:
        raise InputError(f"it holds several sparse matrices; choose one, as in {file}:{prefixes[0][:-1]}")
    return _sparse(file, archive, prefixes[0]) if prefixes else None


def _has_row_labels(table: Table) -> bool:
    """Tell whether the first column only labels the rows,
    as that of R's write.csv and pandas' to_csv does.
    """
    first, *others = table.names
    return bool(others) and not first.strip() and all(others)


def columns_in(table: Table, name: str) -> list[Column]:
    """Return the columns of the table's matrix of this name, or else its own, without row labels."""
    if name in table.names and isinstance(table[name], Table):
        table = table[name]
    if not table.names:
        raise InputError("; ".join(["it holds no numeric array", *table.skipped[:3]]))
    columns = [table[j] for j in range(_has_row_labels(table), len(table.names))]
    if any(isinstance(column, Table) for column in columns):
        raise InputError(f"it holds {', '.join(table.names[:8])}; choose one, as in {table.source}:NAME")
    return columns


def _order_by_headings(names: Sequence[str]) -> list[int] | None:
    """Return which of three columns hold the rows, the columns and the values, if their headings say."""
    for patterns in _INDEX_HEADINGS:
        rows, columns = ([k for k, name in enumerate(names) if re.fullmatch(p, name, re.I)] for p in patterns)
        if len(rows) == len(columns) == 1:
            return [*rows, *columns, 3 - rows[0] - columns[0]]
    return None


def _of_table(table: Table, reading: ColumnReader, n: int | None) -> tuple[Matrix, list[str]]:
    columns = columns_in(table, "A")
    length = len(columns[0])
    doubts = []
    if len(columns) == 3 and set(map(len, columns)) == {length}:
        order = _order_by_headings(table.names[-3:])
        *indices, values = (columns[k] for k in order or range(3))
        rows, places = (exact_all(column, "entry") for column in indices)
        if are_indices(rows, places):
            if order or length != 3 or n not in (None, 3):
                return of_triplets(rows, places, reading(values), n), []
            if not any(table.names) and _could_be_three_entries(rows, places):
                doubts.append(
                    'it is taken for a dense matrix; if it lists three entries, head it "i j value"'
                )
    for column in columns:
        require_square((len(column), len(columns)))
    return Matrix.of(list(zip(*map(reading, columns)))), doubts


def _could_be_three_entries(rows: list[Any], columns: list[Any]) -> bool:
    indices = {*rows, *columns}
    return len(set(zip(rows, columns))) == 3 and indices in ({0, 1, 2}, {1, 2, 3})


def read_matrix(
    path: str | os.PathLike[str],
    read_dense: Callable[[str], Table],
    reading: ColumnReader,
    n: int | None = None,
) -> tuple[Matrix, list[str]]:
    """Return the matrix, and any doubt about it.

    `n`, the length of b, settles the size of a list of entries.
    """
    file, selectors = split_selectors(os.fspath(path))
    try:
        if file != "-" and (matrix := _sparse_file(file, selectors, reading, n)):
            return matrix, []
        return _of_table(read_dense(os.fspath(path)), reading, n)
    except InputError as error:
        raise InputError(str(error) if file in str(error)[: len(file) + 12] else f"{file}: {error}") from None
