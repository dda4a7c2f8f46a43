"""One vector f(h A) b, or a sum of such, both exactly and in binary64. Sizes are logarithms to base 2."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

import mpinterp as mi
from mpinterp import Format, InputError, PrecisionError
from mpinterp.toolkit import Matrix, at_precision, exact, exact_all
from mpinterp.typing import Exact
from verification.inputs.arrays import floats, log2_norm

MOST_DENSE = 200
_SWEEPS = 40
_BALANCED = 0.05  # bits; the balancing ends when no row changes by more
_WORTH_BALANCING = 8  # a balancing that shrinks the norm by less is not used
_LOG2_ORDINARY = 20  # a b within so many bits of 1 needs no scaling


def in_type(array: np.ndarray, dtype: Any) -> np.ndarray:
    """Convert an array to this real type, or to its complex one."""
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
        """Return how far Gershgorin's discs reach along the direction `turn`."""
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
            if not np.abs(steps).max() > _BALANCED:
                break
            logs += steps
        return (
            np.exp2(np.rint(logs))
            if before and of_rows.max() < before / _WORTH_BALANCING
            else np.ones(self.n)
        )

    @cached_property
    def balanced(self) -> Operator:
        d = self.balance
        return (
            self
            if (d == 1).all()
            else self.with_data((self.data * (d[self.columns] / d[self.rows])).astype(self.data.dtype))
        )


_BINARY64_RANGE = 2200  # bits from the largest number of binary64 to the smallest
_MOST_ORDER = 20
_TAYLOR_TERMS = 60


def log2_distance(first: Sequence[Exact], second: Sequence[Exact]) -> float:
    return log2_norm([a - b for a, b in zip(first, second)])


def proven_action(f: Any, A: Matrix, b: Any, prec: int, step: Any = None, accuracy: str = "absolute") -> Any:
    """Return the true f(step A) b. A vector of zeros is followed below the range of binary64."""
    with at_precision(prec, quiet=True):
        found = mi.matrix_action(f, A, b, step=step, accuracy=accuracy)
        by_step = found if np.ndim(step) else [found]
        if all(np.asarray(result).astype(bool).any(axis=0).all() for result in by_step):
            return found
        return mi.matrix_action(f, A, b, step=step, accuracy=accuracy, maxprec=prec + _BINARY64_RANGE)


def phi(k: int, z: np.ndarray) -> np.ndarray:
    """Compute phi_k(z), by its series near 0, where the recurrence would cancel."""
    values = np.exp(z)
    for j in range(k):
        values = (values - 1 / math.factorial(j)) / z
    if k:
        series = np.polyval([1 / math.factorial(j + k) for j in reversed(range(_TAYLOR_TERMS))], z)
        values = np.where(np.abs(z) < 1 + k / 2, series, values)
    return values


class Phi(NamedTuple):
    """The function weight * phi_order(rate x), where phi_0 is exp."""

    order: int
    rate: Any
    weight: Any


def _plain(z: complex) -> Any:
    return z if z.imag else z.real


@lru_cache(maxsize=32)
def _as_phi(f: Any) -> Phi | None:
    """Recognise a phi function by its first Taylor coefficients, which go as rate^j / (j + order)!.

    Some values then confirm it.
    """
    with suppress(InputError, PrecisionError, ArithmeticError, ValueError), at_precision(80, quiet=True):
        c = exact_all(mi.interpolate(f, [0] * 3).coefficients, "coefficient")
        ratio = complex(c[0] * c[2] / c[1] ** 2).real
        order = round((2 * ratio - 1) / (1 - ratio))
        if 0 <= order <= _MOST_ORDER:
            rate, weight = (order + 1) * c[1] / c[0], complex(c[0] * math.factorial(order))
            points = [-9, -0.75, 2.5, 11]
            found = floats(exact_all(mi.sample(f, [exact(z) / rate for z in points]), "value"))
            if np.allclose(found, weight * phi(order, np.array(points)), rtol=1e-12, atol=0):
                return Phi(order, _plain(complex(rate)), _plain(weight))
    return None


@dataclass(frozen=True, eq=False)
class Term:
    """The term f(step A) b in binary64. Where f is a phi function, `phi` stands for it."""

    f: Any
    phi: Phi | None
    A: Operator
    step: Any
    b: np.ndarray

    def scalar(self, x: np.ndarray) -> np.ndarray:
        """Return f(step x). Raises `InputError` where that is undefined."""
        if self.phi is not None:
            return self.phi.weight * phi(self.phi.order, self.phi.rate * self.step * x)
        with at_precision(53, quiet=True):
            return floats(
                exact_all(mi.sample(self.f, self.step * x.astype(np.result_type(x, float))), "value")
            )

    @cached_property
    def Z(self) -> Operator:
        """The argument of the phi function."""
        return self.A.times(self.step * (self.phi.rate if self.phi else 1))


Method = Callable[[Term], np.ndarray]


@dataclass(frozen=True, eq=False)
class Action:
    """The sum of f(step A) b over the `functions` and their `vectors`, which is `truth`.

    Its floats are in units of 2^`exponent`, in which the vectors have a size near 1.
    """

    functions: Sequence[Any]
    matrix: Matrix
    operator: Operator
    vectors: Sequence[Sequence[Exact]]
    step: Exact
    format: Format
    truth: Sequence[Exact]

    @cached_property
    def log2_b(self) -> float:
        return max(map(log2_norm, self.vectors))

    @cached_property
    def exponent(self) -> int:
        return round(self.log2_b) if abs(self.log2_b) > _LOG2_ORDINARY and self.log2_b > -math.inf else 0

    def scaled(self, numbers: Sequence[Exact]) -> np.ndarray:
        unit = mpq(2) ** -self.exponent
        return floats([z if type(z) is float else z * unit for z in numbers] if self.exponent else numbers)

    @cached_property
    def terms(self) -> list[Term]:
        step = floats([self.step])[0].item()
        pairs = zip(self.functions, self.vectors)
        return [Term(f, _as_phi(f), self.operator, step, self.scaled(b)) for f, b in pairs]

    @cached_property
    def target(self) -> np.ndarray:
        return self.scaled(self.truth)

    @cached_property
    def log2_size(self) -> float:
        return log2_norm(self.truth)

    def run(self, method: Method, change: Callable[[Term], Term] = replace) -> np.ndarray | None:
        """Run a method on the problem. Return None if it does not apply, or breaks down.

        NumPy's errors and ours are of these two kinds.
        """
        with (
            suppress(ValueError, ArithmeticError),
            np.errstate(all="ignore"),
        ):
            first, *rest = (method(change(term)) for term in self.terms)
            return sum(rest, first)
        return None

    def log2_size_of(self, vector: np.ndarray | None) -> float:
        """Return log2 of the norm of floats in the problem's units; infinity for NaN and for None."""
        if vector is None or not np.isfinite(vector).all():
            return math.inf
        top = float(np.abs(vector).max())
        return math.log2(top) + math.log2(np.linalg.norm(vector / top)) + self.exponent if top else -math.inf

    def log2_error_of(self, vector: np.ndarray | None) -> float:
        with np.errstate(all="ignore"):
            return self.log2_size_of(None if vector is None else vector - self.target)
