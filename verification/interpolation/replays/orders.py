"""Good orders of a set of nodes, and a problem in such an order, scaled so that replays stay in range."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

import mpinterp as mi
from mpinterp.typing import Exact
from verification.arithmetic import Arithmetic, times_power_of_two
from verification.interpolation.problem import NodeSet, Problem, previous_copies
from verification.interpolation.replays.solvers import NewtonBasis

_STORED_FAST_LEJA = 131_072


class Order(NamedTuple):
    """An order of the nodes.

    `log2_basis` is about log2 of the size of each Newton basis polynomial, in the frame's variable.
    """

    indices: np.ndarray
    log2_basis: np.ndarray


def _ascending(nodes: NodeSet) -> np.ndarray:
    """Return the order that sorts the nodes by a key.

    The sort is stable, so the copies of a node keep their order.
    """
    high = nodes.points.high
    low = nodes.points.low
    return np.lexsort((low.imag, low.real, high.imag, high.real))


def leja(nodes: NodeSet, mirrored: bool = False) -> Order:
    """Return the Leja order in binary64, with the copies of a node together.

    Ties go right, or `mirrored` left.
    """
    ascending = _ascending(nodes)
    groups = np.split(ascending, np.flatnonzero(nodes.ranks[ascending] == 0)[1:])
    groups = groups if mirrored else groups[::-1]
    x = nodes.points.high[[group[0] for group in groups]]
    logs = np.zeros(len(x))
    chosen = int(np.abs(x - x.mean()).round(6).argmax())
    indices: list[int] = []
    log2_basis: list[float] = []
    for _ in groups:
        copies = groups[chosen].tolist()
        indices += copies
        log2_basis += [logs[chosen]] * len(copies)
        logs += len(copies) * np.log2(np.abs(x - x[chosen]) + 2.0**-120)
        logs[chosen] = -np.inf
        chosen = int(logs.argmax())
    return Order(np.array(indices), np.array(log2_basis))


def _fast_leja(nodes: NodeSet) -> Order | None:
    """Return the order of the Fast Leja search, if these are its first points or their mirror image."""
    if not nodes.points.is_real or nodes.ranks.any() or not 3 < nodes.n <= _STORED_FAST_LEJA:
        return None
    ascending = _ascending(nodes)
    known = np.array(mi.fast_leja(nodes.n), float)
    for points in (known, -known):
        if np.abs(np.sort(points) - nodes.points.high[ascending]).max() < 0.1 / nodes.n**2:
            return Order(ascending[np.argsort(np.argsort(points))], np.zeros(nodes.n))
    return None


def good_orders(nodes: NodeSet) -> Iterator[Order]:
    """Yield the orders that a good Newton code would use, the likeliest first."""
    if (order := _fast_leja(nodes)) is not None:
        yield order
    yield leja(nodes)
    yield leja(nodes, mirrored=True)


# The data times these give other rounding errors of the same size. They are exact in every format.
FACTORS = [mpq(1), mpq(171, 256), mpq(213, 256), mpq(149, 256)]


class ScaledProblem:
    """The nodes in `order`, and a row of data for each of the `FACTORS`, scaled to a size near 1.

    A replay's coefficient k is the true one times 2^`exponents[k]`, and its values are the true ones
    times 2^`exponents[0]`.
    """

    def __init__(self, problem: Problem, code: Arithmetic, order: Order) -> None:
        self.code = code
        indices = order.indices.tolist()
        x = [problem.x[j] for j in indices]
        # Coarse steps leave most factors at 1, where they cost nothing.
        step = max(1, min(code.format.emax or 1024, 1024) // 16)
        logs = order.log2_basis + np.arange(len(x)) * problem.log2_scale
        basis_exponents = np.rint(np.nan_to_num(logs, posinf=0, neginf=0) / step).astype(int) * step
        basis_exponents -= basis_exponents[0]
        data_exponent = -round(problem.log2_sizes[-1]) if np.isfinite(problem.log2_sizes[-1]) else 0
        self.exponents = basis_exponents + data_exponent
        shifts, position = np.unique(np.r_[-np.diff(basis_exponents), 0], return_inverse=True)
        shrink = code.array(times_power_of_two([mpq(1)] * len(shifts), shifts.tolist()))[position]
        self.basis = NewtonBasis(code.array(x), previous_copies(x), shrink, problem.order)
        self.factors = code.array(FACTORS)[:, None]
        with code.rounding():
            self.data = self.factors * self.values([problem.y[j] for j in indices])

    def values(self, values: Sequence[Exact]) -> np.ndarray:
        """Return samples or values, as a replay would hold them."""
        return self.code.array(times_power_of_two(values, repeat(int(self.exponents[0]))))

    def coefficients(self, coefficients: Sequence[Exact]) -> np.ndarray:
        """Return coefficients, as a replay would hold them."""
        return self.code.array(times_power_of_two(coefficients, self.exponents.tolist()))

    def unscaled_values(self, values: Sequence[Exact]) -> list[Exact]:
        return times_power_of_two(values, repeat(-int(self.exponents[0])))

    def unscaled_coefficients(self, coefficients: Sequence[Exact]) -> list[Exact]:
        return times_power_of_two(coefficients, (-self.exponents).tolist())

    def log2_errors(self, runs: np.ndarray, truth: np.ndarray, trials: slice = slice(None)) -> np.ndarray:
        """Return log2 of the largest error of the trials, in the replay's scale. NaN counts as no error."""
        with self.code.rounding():
            logs = self.code.log2(runs / self.factors[trials] - truth)
        return np.where(logs == np.inf, -np.inf, logs).max(axis=0)
