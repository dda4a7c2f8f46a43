"""One vector f(h A) b, or a sum of such, exactly and in binary64. Sizes are log2."""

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
from verification.actions.operators import Operator
from verification.inputs.arrays import floats, log_norm

_MOST_ORDER = 20
_TAYLOR_TERMS = 60


def log_distance(first: Sequence[Exact], second: Sequence[Exact]) -> float:
    return log_norm([a - b for a, b in zip(first, second)])


def proven_action(f: Any, A: Matrix, b: Any, prec: int, step: Any = None, accuracy: str = "absolute") -> Any:
    with at_precision(prec, quiet=True):
        return mi.matrix_action(f, A, b, step=step, accuracy=accuracy)


def phi(k: int, z: np.ndarray) -> np.ndarray:
    """By its series near 0, where the recurrence would cancel."""
    values = np.exp(z)
    for j in range(k):
        values = (values - 1 / math.factorial(j)) / z
    if k:
        series = np.polyval([1 / math.factorial(j + k) for j in reversed(range(_TAYLOR_TERMS))], z)
        values = np.where(np.abs(z) < 1 + k / 2, series, values)
    return values


class Phi(NamedTuple):
    """weight * phi_order(rate x), where phi_0 is exp."""

    order: int
    rate: Any
    weight: Any


def _plain(z: complex) -> Any:
    return z if z.imag else z.real


@lru_cache(maxsize=32)
def _as_phi(f: Any) -> Phi | None:
    """From its first Taylor coefficients, which go as rate^j / (j + order)!. Some values then confirm it."""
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
    """f(step A) b in binary64. Where f is a phi function, `phi` stands for it."""

    f: Any
    phi: Phi | None
    A: Operator
    step: Any
    b: np.ndarray

    def scalar(self, x: np.ndarray) -> np.ndarray:
        """f(step x). Raises `InputError` where that is undefined."""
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
    def log_b(self) -> float:
        return max(map(log_norm, self.vectors))

    @cached_property
    def exponent(self) -> int:
        return round(self.log_b) if abs(self.log_b) > 20 and self.log_b > -math.inf else 0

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
    def size(self) -> float:
        return log_norm(self.truth)

    def run(self, method: Method, change: Callable[[Term], Term] = replace) -> np.ndarray | None:
        """None if the method does not apply, or breaks down.

        NumPy's errors and ours are of these two kinds.
        """
        with (
            suppress(ValueError, ArithmeticError),
            np.errstate(all="ignore"),
        ):
            first, *rest = (method(change(term)) for term in self.terms)
            return sum(rest, first)
        return None

    def log_size_of(self, vector: np.ndarray | None) -> float:
        """Of floats in the problem's units; infinite for NaN and for None."""
        if vector is None or not np.isfinite(vector).all():
            return math.inf
        top = float(np.abs(vector).max())
        return math.log2(top) + math.log2(np.linalg.norm(vector / top)) + self.exponent if top else -math.inf

    def log_error_of(self, vector: np.ndarray | None) -> float:
        with np.errstate(all="ignore"):
            return self.log_size_of(None if vector is None else vector - self.target)
