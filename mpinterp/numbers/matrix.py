"""A square matrix as its non-zero entries, exactly.

In this package an array of exact numbers is binary64 or its complex type where the user's numbers are, and
otherwise holds rationals as objects.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.lazy import np
from mpinterp.limits import require_memory
from mpinterp.numbers.columns import with_exact_columns
from mpinterp.numbers.convert import exact, exact_all, is_sequence
from mpinterp.numbers.kinds import Numbers, SupportsArray
from mpinterp.numbers.rationals import Exact, any_complex

BYTES_PER_ENTRY = 250  # its value, its indices, and their copies while the numerical range is found
SMALLER = "use a smaller matrix or fewer digits"
_MODERATE = 2.0**900  # larger floats could overflow on their way into limbs
_UNIT_VECTORS = 2**22  # entries of the identity that an operator gets at a time


class Matrix:
    """A square matrix with `n` rows. Entry k stands in row `rows[k]` and column `columns[k]`.

    The entries are sorted by row and then by column, and the diagonal is always among them. `values` lists
    them as exact numbers, and `data` is an array of the same numbers.

    Examples
    --------
    >>> Matrix.of([[0, 2], [0, 1]]).columns.tolist()
    [0, 1, 1]
    """

    def __init__(
        self, n: int, rows: np.ndarray, columns: np.ndarray, values: Sequence[Exact] | np.ndarray
    ) -> None:
        self._n = n
        self._places = rows, columns
        self._data = values if isinstance(values, np.ndarray) else np.array(values, object)

    n = property(lambda self: self._n)
    rows = property(lambda self: self._places[0])
    columns = property(lambda self: self._places[1])
    data = property(lambda self: self._data)

    @cached_property
    def values(self) -> list[Exact]:
        return exact_all(self.data, "entry")

    @staticmethod
    def of(A: MatrixLike) -> Matrix:
        """Take nested lists, an array, an `mp.matrix`, or SciPy's sparse matrix or operator, exactly."""
        return _converted(A)

    @staticmethod
    def from_entries(n: int, rows: Iterable[int], columns: Iterable[int], values: Sequence[Exact]) -> Matrix:
        """Assemble exact entries, with their places from 0, in any order.

        Those in the same place are added.
        """
        places = np.fromiter(rows, np.int64), np.fromiter(columns, np.int64)
        return _assembled(n, *places, np.array(values, object))


MatrixLike: TypeAlias = Iterable[Numbers] | SupportsArray | Matrix


def is_complex(numbers: np.ndarray) -> bool:
    return any_complex(numbers.ravel().tolist()) if numbers.dtype == object else numbers.dtype.kind == "c"


def is_nonzero(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(bool)


def exact_array(numbers: Any, name: str) -> np.ndarray:
    """Return a flat array of finite numbers."""
    if hasattr(numbers, "dtype") and not np.ma.is_masked(numbers):
        array = np.asarray(numbers)
        kind = array.dtype.kind
        is_float = kind in "fc" and array.dtype.itemsize <= (8 if kind == "f" else 16)
        if (is_float or kind in "biu") and sum(length != 1 for length in array.shape) <= 1 <= array.ndim:
            floats = array.ravel().astype(complex if kind == "c" else float)
            if np.abs(floats).max(initial=0) < (_MODERATE if is_float else 2.0**53):
                return floats if kind == "c" and floats.imag.any() else floats.real
    return np.array(exact_all(numbers, name), object)


def _assembled(n: int, rows: np.ndarray, columns: np.ndarray, data: np.ndarray) -> Matrix:
    require_square((n, n), len(data))
    if len(data) and not 0 <= min(rows.min(), columns.min()) <= max(rows.max(), columns.max()) < n:
        raise InputError(f"an entry lies outside the {n} by {n} matrix")
    has_diagonal = np.zeros(n, bool)
    has_diagonal[rows[rows == columns]] = True
    missing = np.flatnonzero(~has_diagonal).astype(np.int64)
    keys = np.concatenate([rows.astype(np.int64) * n + columns, missing * (n + 1)])
    data = np.concatenate([data, np.full(len(missing), exact(0) if data.dtype == object else 0, data.dtype)])
    order = np.argsort(keys, kind="stable")
    keys, data = keys[order], data[order]
    if (repeats := keys[1:] == keys[:-1]).any():
        starts = np.flatnonzero(np.r_[True, ~repeats])
        keys, data = keys[starts], np.add.reduceat(np.array(exact_all(data, "entry"), object), starts)
    return Matrix(n, keys // n, keys % n, data)


def require_square(shape: Sequence[int], entries: int = 0) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"A must be a square matrix, not of shape {tuple(map(int, shape))}")
    n = int(shape[0])
    require_memory(
        BYTES_PER_ENTRY * (entries + 3 * n), f"a matrix of {n:,} rows and {entries:,} entries", SMALLER
    )
    return n


def _from_arrays(n: int, rows: np.ndarray, columns: np.ndarray, data: np.ndarray) -> Matrix:
    if data.dtype.kind in "fc" and not np.isfinite(data).all():
        k = int(np.isfinite(data).argmin())
        raise InputError(f"entry ({rows[k]}, {columns[k]}) of A is {data[k]}; it must be finite")
    return _assembled(n, rows, columns, exact_array(data, "non-zero entry"))


def _of_operator(A: Any) -> Matrix:
    """Build the matrix of a linear operator.

    Its columns are its products with the unit vectors, as it rounds them.
    """
    n = require_square(A.shape)
    found = []
    try:
        for chunk in np.array_split(np.arange(n), n * n // _UNIT_VECTORS + 1):
            # Each image is copied, since an operator may return the same buffer again and again.
            images = (np.array(A.matvec(unit)).reshape(n) for unit in np.eye(len(chunk), n, chunk[0]))
            columns = np.array(list(images))
            places = np.nonzero(columns)
            found.append((places[1], chunk[places[0]], columns[places]))
            require_square((n, n), sum(len(part[0]) for part in found))
        probe = np.random.default_rng(0).uniform(-2, 2, n)
        image = np.asarray(A.matvec(probe.copy())).reshape(n)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the operator A fails on a vector: {type(error).__name__}: {error}") from None
    rows, columns, data = map(np.concatenate, zip(*found))
    matrix = _from_arrays(n, rows, columns, data)
    terms = data * probe[columns]
    np.subtract.at(image := image.astype(np.result_type(image, terms)), rows, terms)
    if not np.abs(image).max() <= 1e-3 * np.bincount(rows, np.abs(terms), n).max():
        raise InputError("the operator A is not linear: its products with the unit vectors do not add up")
    return matrix


def _converted(A: Any) -> Matrix:
    if isinstance(A, Matrix):
        return A
    if hasattr(A, "tocoo"):
        n = require_square(A.shape, A.nnz)
        entries = (A.tocsr() if A.dtype == bool else A).tocoo()  # to SciPy, True + True is True
        return _from_arrays(n, entries.row, entries.col, entries.data)
    if hasattr(A, "matvec"):
        return _of_operator(A)
    if isinstance(A, mp.matrix):
        require_square((A.rows, A.cols))
        A = A.tolist()
    A = with_exact_columns(A)
    if hasattr(A, "__array__") and np.asarray(A).dtype.kind in "fciub":
        if np.ma.is_masked(A):
            raise InputError("A has masked entries; fill them")
        dense = np.asarray(A)
        n = require_square(dense.shape)
        require_square(dense.shape, int(np.count_nonzero(dense)))
        rows, columns = np.nonzero(dense)
        return _from_arrays(n, rows, columns, dense[rows, columns])
    if not is_sequence(A):
        raise InputError(f"A must be a matrix with its entries, not of the type {type(A).__name__}")
    lines = [exact_all(line, f"row {i} of A: entry") for i, line in enumerate(_rows(A))]
    for line in lines or [[]]:
        require_square((len(lines), len(line)))
    places = [(i, j) for i, line in enumerate(lines) for j, value in enumerate(line) if value]
    values = [lines[i][j] for i, j in places]
    return Matrix.from_entries(len(lines), (i for i, _ in places), (j for _, j in places), values)


def _rows(A: Any) -> list[Any]:
    rows = list(np.asarray(A) if hasattr(A, "__array__") else A)
    if not all(map(is_sequence, rows)):
        raise InputError("A must be a square matrix, given as a sequence of rows")
    return rows
