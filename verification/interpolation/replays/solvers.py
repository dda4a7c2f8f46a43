"""Correct ways to compute Newton coefficients, and the basis that they work in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np


@dataclass(frozen=True, eq=False)
class NewtonBasis:
    """The Newton basis w_k = prod_{i<k} shrink_i (x - x_i).

    A user's code has no `shrink`. Powers of two there change no rounding, and keep a replay from
    overflowing or underflowing. `previous` holds the index of each node's last earlier copy, or -1.
    """

    x: np.ndarray
    previous: np.ndarray
    shrink: np.ndarray | None = None
    order: int = 0  # of the derivative that an evaluation gives

    def __len__(self) -> int:
        return len(self.x)

    def prefix(self, count: int) -> NewtonBasis:
        return (
            self
            if count >= len(self.x) == len(self.previous)
            else replace(self, x=self.x[:count], previous=self.previous[:count])
        )

    @cached_property
    def repeats(self) -> list[np.ndarray]:
        """The indices of all first repeats, then those of all second repeats, and so on."""
        layers = []
        layer = np.flatnonzero(self.previous < 0)
        while len(layer := np.flatnonzero(np.isin(self.previous, layer))):
            layers.append(layer)
        return layers

    def shrunk(self, values: np.ndarray, k: int) -> np.ndarray:
        """Return `values`, times the factor that goes with node k."""
        if self.shrink is None or self.shrink[k] == 1:
            return values
        return values * self.shrink[k]

    def grown(self, values: np.ndarray, k: int) -> np.ndarray:
        """Return `values`, divided by the factor that goes with node k."""
        if self.shrink is None or self.shrink[k] == 1:
            return values
        return values / self.shrink[k]


# Correct ways to get Newton coefficients.
#
# Each takes a `NewtonBasis` and the data, and works along the last axis, so that several trials run at
# once. At a node's r-th repeat the datum is f^(r) / r!.

CoefficientMethod = Callable[[NewtonBasis, np.ndarray], np.ndarray]
Division = Callable[[np.ndarray, np.ndarray], np.ndarray]


def workspace(basis: NewtonBasis, y: np.ndarray) -> np.ndarray:
    """Return a copy of the data, complex if the nodes are."""
    return y.astype(np.result_type(basis.x, y))


def by_reciprocal(differences: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    return differences * (1 / gaps)


def fixed_pivot(
    basis: NewtonBasis, y: np.ndarray, divide: Division = np.divide, sweeps: int | None = None
) -> np.ndarray:
    """Compute the coefficients by the fixed-pivot recurrence.

    Sweep k replaces g by (g - g(x_k)) / (x - x_k) at all the later nodes.
    """
    x = basis.x
    a = workspace(basis, y)
    for k in range(len(x) - 1)[:sweeps]:
        if basis.repeats:
            _confluent_sweep(basis, a, k, divide)
        else:
            quotients = divide(a[..., k + 1 :] - a[..., k, None], x[k + 1 :] - x[k])
            a[..., k + 1 :] = basis.grown(quotients, k)
    return a


def _confluent_sweep(basis: NewtonBasis, a: np.ndarray, k: int, divide: Division) -> None:
    """Divide by x - x_k at the copies of a node.

    The copies of a node hold the Taylor series of g there, which is divided term by term.
    """
    x = basis.x
    for layer in (np.flatnonzero(basis.previous < 0), *basis.repeats):
        later = layer[(layer > k) & (x[layer] != x[k])]
        below = np.maximum(basis.previous[later], k)
        a[..., later] = divide(a[..., later] - a[..., below], x[later] - x[k])
    a[..., k + 1 :] = basis.grown(a[..., k + 1 :], k)


def neighbour_table(
    basis: NewtonBasis, y: np.ndarray, divide: Division = np.divide, sweeps: int | None = None
) -> np.ndarray:
    """Compute the coefficients by the textbook's triangle of neighbouring differences.

    The copies of a repeated node must stand together.
    """
    x = basis.x
    derivatives = workspace(basis, y)
    first_copy = np.maximum.accumulate(np.where(basis.previous < 0, np.arange(len(x)), 0))
    a = derivatives[..., first_copy]
    for k in range(1, len(x))[:sweeps]:
        quotients = divide(a[..., k:] - a[..., k - 1 : -1], x[k:] - x[:-k])
        if k <= len(basis.repeats):
            equal = np.flatnonzero(first_copy[k:] <= np.arange(len(x) - k))
            quotients[..., equal] = derivatives[..., first_copy[k:][equal] + k]
            derivatives = basis.grown(derivatives, k - 1)
        a[..., k:] = basis.grown(quotients, k - 1)
    return a


def forward_substitution(basis: NewtonBasis, y: np.ndarray) -> np.ndarray:
    """Compute a_k = (y_k - p(x_k)) / w_k(x_k), where p is the sum of the earlier terms."""
    x = basis.x
    a = workspace(basis, y)
    totals = np.zeros_like(a)
    products = np.ones_like(x)
    for k in range(len(x)):
        a[..., k] = (a[..., k] - totals[..., k]) / products[k]
        totals[..., k + 1 :] += a[..., k, None] * products[k + 1 :]
        products[k + 1 :] *= basis.shrunk(x[k + 1 :] - x[k], k)
    return a


def explicit_sum(basis: NewtonBasis, y: np.ndarray) -> np.ndarray:
    """Compute a_k = sum_j y_j / prod_{i != j} (x_j - x_i), summed as a plain loop would."""
    x = basis.x
    a = workspace(basis, y)
    products = np.ones_like(x)
    for k in range(1, len(x)):
        gaps = x[k] - x[:k]
        products[:k] *= basis.shrunk(-gaps, k - 1)
        products[k] = np.prod(gaps if basis.shrink is None else gaps * basis.shrink[:k])
        a[..., k] = np.cumsum(y[..., : k + 1] / products[: k + 1], axis=-1)[..., -1]
    return a


FIXED_PIVOT = "the fixed-pivot recurrence"
NEIGHBOUR_TABLE = "the neighbour table"
EXPLICIT_SUM = "the explicit sum"


def stable_solvers(basis: NewtonBasis) -> dict[str, CoefficientMethod]:
    """Return the solvers that apply to these nodes, by name, the commonest first."""
    solvers: dict[str, CoefficientMethod] = {FIXED_PIVOT: fixed_pivot}
    repeated = np.flatnonzero(basis.previous >= 0)
    if (basis.previous[repeated] == repeated - 1).all():
        solvers[NEIGHBOUR_TABLE] = neighbour_table
    if not len(repeated):
        solvers["forward substitution"] = forward_substitution
        solvers[EXPLICIT_SUM] = explicit_sum
    return solvers


def recurrences(basis: NewtonBasis) -> list[Callable[..., np.ndarray]]:
    """Return the solvers that work in sweeps of divisions, and so take `divide` and `sweeps`."""
    return [solve for solve in stable_solvers(basis).values() if solve in (fixed_pivot, neighbour_table)]


def known_solvers(basis: NewtonBasis) -> dict[str, CoefficientMethod]:
    """Return the stable solvers, and the variants of them that round otherwise."""
    solvers = stable_solvers(basis)
    for name, solve in list(solvers.items()):
        if solve in recurrences(basis):
            solvers[f"{name} with reciprocals"] = partial(solve, divide=by_reciprocal)  # type: ignore[call-arg]
    return solvers
