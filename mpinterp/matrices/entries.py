"""A square matrix as its non-zero entries, exactly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from mpmath import mp

from mpinterp.exceptions import InputError
from mpinterp.lazy import np
from mpinterp.limits import require_memory
from mpinterp.numbers.convert import exact, exact_all, is_sequence
from mpinterp.numbers.kinds import Numbers, SupportsArray
from mpinterp.numbers.rationals import Exact

BYTES_PER_ENTRY = 400  # its rational, its indices, and the short integers of a product

_Indices: TypeAlias = "np.ndarray"  # a dataclass would look that name up, and so import NumPy


@dataclass(frozen=True, eq=False)
class Matrix:
    """A square matrix. Entry k stands in row `rows[k]` and column `columns[k]`.

    Parameters
    ----------
    n
        The number of rows.
    rows, columns
        Arrays of indices, sorted by row and then by column. The diagonal is always among them.
    values
        The exact entries.

    Examples
    --------
    >>> Matrix.of([[0, 2], [0, 1]]).columns.tolist()
    [0, 1, 1]
    """

    n: int
    rows: _Indices
    columns: _Indices
    values: list[Exact]

    @staticmethod
    def of(A: MatrixLike) -> Matrix:
        """Take a user's matrix exactly.

        Parameters
        ----------
        A
            Nested lists, a NumPy array, an `mp.matrix`, or a sparse matrix of SciPy.

        Returns
        -------
        Matrix
            Its non-zero entries and its diagonal.

        Raises
        ------
        InputError
            If it is not square, holds NaN or an infinity, or is too large for the memory.

        Examples
        --------
        >>> Matrix.of([["1/3"]]).values
        [mpq(1,3)]
        """
        return _converted(A)

    @staticmethod
    def from_entries(n: int, rows: Iterable[int], columns: Iterable[int], values: Sequence[Exact]) -> Matrix:
        """Assemble a matrix. Entries in the same place are added.

        Parameters
        ----------
        n
            The number of rows.
        rows, columns, values
            Each entry's place, from 0, and its exact value, in any order.

        Returns
        -------
        Matrix
            With its entries sorted.

        Raises
        ------
        InputError
            If an entry lies outside the matrix.

        Examples
        --------
        >>> Matrix.from_entries(1, [0, 0], [0, 0], [exact(1), exact(2)]).values
        [mpq(3,1)]
        """
        require_square((n, n), len(values))
        places = np.array([np.fromiter(rows, np.int64), np.fromiter(columns, np.int64)])
        if places.size and not 0 <= places.min() <= places.max() < n:
            raise InputError(f"an entry lies outside the {n} by {n} matrix")
        keys, slots = np.unique(
            np.r_[places[0] * n + places[1], np.arange(n, dtype=np.int64) * (n + 1)], return_inverse=True
        )
        sums = [exact(0)] * len(keys)
        for slot, value in zip(slots.tolist(), values):
            sums[slot] = sums[slot] + value if sums[slot] else value
        return Matrix(n, keys // n, keys % n, sums)


MatrixLike: TypeAlias = Iterable[Numbers] | SupportsArray | Matrix


def require_square(shape: Sequence[int], entries: int = 0) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"A must be a square matrix, not of shape {tuple(map(int, shape))}")
    n = int(shape[0])
    require_memory(BYTES_PER_ENTRY * (entries + 3 * n), f"a matrix of {n:,} rows and {entries:,} entries")
    return n


def _from_arrays(n: int, rows: np.ndarray, columns: np.ndarray, data: np.ndarray) -> Matrix:
    if data.dtype.kind in "fc" and not np.isfinite(data).all():
        k = int(np.isfinite(data).argmin())
        raise InputError(f"entry ({rows[k]}, {columns[k]}) of A is {data[k]}; it must be finite")
    return Matrix.from_entries(n, rows, columns, exact_all(data, "non-zero entry"))


def _converted(A: Any) -> Matrix:
    if isinstance(A, Matrix):
        return A
    if hasattr(A, "tocoo"):
        n = require_square(A.shape, A.nnz)
        entries = A.tocoo()
        return _from_arrays(n, entries.row, entries.col, entries.data)
    if isinstance(A, mp.matrix):
        require_square((A.rows, A.cols))
        A = A.tolist()
    if hasattr(A, "__array__") and np.asarray(A).dtype.kind in "fciub":
        if np.ma.is_masked(A):
            raise InputError("A has masked entries; fill them")
        dense = np.asarray(A)
        n = require_square(dense.shape)
        require_square(dense.shape, int(np.count_nonzero(dense)))
        rows, columns = np.nonzero(dense)
        return _from_arrays(n, rows, columns, dense[rows, columns])
    if not is_sequence(A):
        raise InputError(f"A must be a matrix with its entries, not a {type(A).__name__}")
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


def vector_for(A: Matrix, b: Any) -> list[Exact]:
    if isinstance(b, mp.matrix) and min(b.rows, b.cols) > 1:
        raise InputError(f"b must be a vector, not of shape {(b.rows, b.cols)}")
    vector = exact_all(b.toarray() if hasattr(b, "toarray") else b, "b's component")
    if len(vector) != A.n:
        raise InputError(f"the shapes do not fit: A is {A.n} by {A.n}, but b has {len(vector)} entries")
    return vector
