"""A matrix in floating point, dense if it is small."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

MOST_DENSE = 200
_SWEEPS = 40


def in_type(array: np.ndarray, dtype: Any) -> np.ndarray:
    """In this real type, or its complex one."""
    return array.astype(np.result_type(dtype, np.complex64) if array.dtype.kind == "c" else dtype)


@dataclass(frozen=True, eq=False)
class Operator:
    """The entries are sorted by row, and the diagonal is among them."""

    n: int
    rows: np.ndarray
    columns: np.ndarray
    data: np.ndarray

    @staticmethod
    def of_entries(n: int, rows: np.ndarray, columns: np.ndarray, data: np.ndarray) -> Operator:
        order = np.lexsort((columns, rows))
        return Operator(n, rows[order], columns[order], data[order])

    @property
    def is_small(self) -> bool:
        return self.n <= MOST_DENSE

    @cached_property
    def dense(self) -> np.ndarray:
        dense = np.zeros((self.n, self.n), self.data.dtype)
        dense[self.rows, self.columns] = self.data
        return dense

    @cached_property
    def _product(self) -> Callable[[np.ndarray], np.ndarray]:
        if self.is_small:
            return self.dense.__matmul__
        starts = np.searchsorted(self.rows, np.arange(self.n + 1))
        try:
            from scipy.sparse import csr_matrix
        except ImportError:
            return lambda v: np.add.reduceat(self.data * v[self.columns], starts[:-1])
        return csr_matrix((self.data, self.columns, starts), (self.n, self.n)).__matmul__

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        return self._product(vector)

    def with_data(self, data: np.ndarray) -> Operator:
        return replace(self, data=data)

    def times(self, factor: Any) -> Operator:
        return self if factor == 1 else self.with_data(self.data * factor)

    def shifted(self, shift: Any) -> Operator:
        return self.with_data(np.where(self.rows == self.columns, self.data + shift, self.data))

    @cached_property
    def diagonal(self) -> np.ndarray:
        return self.data[self.rows == self.columns]

    @cached_property
    def transposed(self) -> Operator:
        return Operator.of_entries(self.n, self.columns, self.rows, self.data)

    @cached_property
    def norm(self) -> float:
        return float(np.bincount(self.columns, np.abs(self.data)).max())

    @cached_property
    def symmetry(self) -> complex:
        """1 if it is Hermitian, i if it is i times such a matrix, and else 0; up to rounding."""
        probe = np.random.default_rng(0).normal(size=self.n)
        image = self @ probe
        adjoint = np.zeros(self.n, image.dtype)
        np.add.at(adjoint, self.columns, self.data.conj() * probe[self.rows])
        tolerance = 64 * np.finfo(self.data.dtype).eps * self.norm
        return next(
            (turn for turn, s in ((1, 1), (1j, -1)) if np.abs(image - s * adjoint).max() <= tolerance), 0
        )

    def discs(self, turn: complex) -> tuple[float, float]:
        """How far Gershgorin's discs reach along the direction `turn`."""
        radii = np.bincount(self.rows, np.abs(self.data)) - np.abs(self.diagonal)
        centres = (self.diagonal / turn).real
        return float((centres - radii).min()), float((centres + radii).max())

    @cached_property
    def balance(self) -> np.ndarray:
        """Powers of two d for which A_ij d_j / d_i has like sums in rows and columns, or ones."""
        sizes = np.where(self.rows == self.columns, 0, np.abs(self.data)).astype(float)
        logs = np.zeros(self.n)
        before = None
        for _ in range(_SWEEPS if self.is_small else 0):
            scaled = sizes * np.exp2(logs[self.columns] - logs[self.rows])
            of_rows, of_columns = np.bincount(self.rows, scaled) + 1, np.bincount(self.columns, scaled) + 1
            before = before or of_rows.max()
            steps = np.log2(of_rows / of_columns) / 4
            if not np.abs(steps).max() > 0.05:
                break
            logs += steps
        return np.exp2(np.rint(logs)) if before and of_rows.max() < before / 8 else np.ones(self.n)

    @cached_property
    def balanced(self) -> Operator:
        d = self.balance
        return (
            self
            if (d == 1).all()
            else self.with_data((self.data * (d[self.columns] / d[self.rows])).astype(self.data.dtype))
        )
