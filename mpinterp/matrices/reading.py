"""A matrix from a file: Matrix Market, SciPy's .npz, a .mat variable, a list of entries, or a table."""

import io
import os
import re
import zipfile
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpinterp.exceptions import InputError
from mpinterp.files.arrays import npy_array
from mpinterp.files.detection import FileKind, detect
from mpinterp.files.documents import matlab_archive
from mpinterp.files.market import ColumnReader, market_entries
from mpinterp.files.reader import split_selectors
from mpinterp.files.sources import damage_reported, opened_zip, optional_module, read_bytes
from mpinterp.files.table import Column, Table
from mpinterp.matrices import triplets
from mpinterp.matrices.entries import Matrix, require_square
from mpinterp.numbers.convert import exact_all

_INDEX_HEADINGS = [("i", "j"), ("r", "c"), (r"i?row\w*", r"[ij]?col\w*")]


def _sparse(source: str, archive: zipfile.ZipFile, prefix: str) -> Matrix:
    """The fields that `scipy.sparse.save_npz` writes; without a format, they are by column."""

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
        return triplets.of_octave(file, text, selectors, reading)
    if kind is FileKind.TEXT and triplets.ASSIGNMENT.search(text, 0, 4000):
        return triplets.of_assignments(file, text, selectors, reading, n)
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
    """As R's write.csv and pandas' to_csv put them: first, and without a heading."""
    first, *others = table.names
    return bool(others) and not first.strip() and all(others)


def columns_in(table: Table, name: str) -> list[Column]:
    """Those of the table's matrix of this name, or else its own, without row labels."""
    if name in table.names and isinstance(table[name], Table):
        table = table[name]
    if not table.names:
        raise InputError("; ".join(["it holds no numeric array", *table.skipped[:3]]))
    columns = [table[j] for j in range(_has_row_labels(table), len(table.names))]
    if any(isinstance(column, Table) for column in columns):
        raise InputError(f"it holds {', '.join(table.names[:8])}; choose one, as in {table.source}:NAME")
    return columns


def _order_by_headings(names: Sequence[str]) -> list[int] | None:
    """Which of three columns hold the rows, the columns and the values, if their headings say."""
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
        if triplets.are_indices(rows, places):
            if order or length != 3 or n not in (None, 3):
                return triplets.of_triplets(rows, places, reading(values), n), []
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
    """The matrix, and any doubt about it. `n`, the length of b, settles the size of a list of entries."""
    file, selectors = split_selectors(os.fspath(path))
    try:
        if file != "-" and (matrix := _sparse_file(file, selectors, reading, n)):
            return matrix, []
        return _of_table(read_dense(os.fspath(path)), reading, n)
    except InputError as error:
        raise InputError(str(error) if file in str(error)[: len(file) + 12] else f"{file}: {error}") from None
