"""Many columns of samples on the same distinct nodes, by products of matrices.

Coefficients and values are linear in the samples:

    a_k = sum_{j<=k} f_j / prod_{i<=k, i!=j} (x_j - x_i),     p(z) = W(z) sum_j f_j / (W'(x_j) (z - x_j)).

The matrices depend on the nodes and points alone. They are built a few rows at a time, so memory stays O(n).
As in `direct.py`, a radius is a few roundings of the sum of the terms' moduli, in any order of the nodes.
"""

from collections.abc import Sequence
from itertools import chain, repeat
from math import prod
from operator import sub, truediv
from typing import Any, NamedTuple

from flint import acb, acb_mat, arb, arb_mat

from mpinterp.numbers.convert import Ball

_ROWS = 256


class ColumnSolution(NamedTuple):
    """The Newton coefficients of each column, and the barycentric weights of the nodes."""

    coefficients: list[Sequence[Ball]]  # for each column
    weights: list[Ball]  # 1 / W'(x_j)


def _matrix_type(*groups: Sequence[Ball]) -> Any:
    return acb_mat if any(acb in set(map(type, group)) for group in groups) else arb_mat


def solve(nodes: list[Ball], columns: Sequence[Sequence[Ball]]) -> ColumnSolution:
    """Compute the coefficients of every column, and the weights, at the working precision."""
    matrix = _matrix_type(nodes, *columns)
    samples = list(chain.from_iterable(zip(*columns)))
    m = len(columns)
    weights: list[Ball] = []
    results = []
    for start in range(0, len(nodes), _ROWS):
        end = min(start + _ROWS, len(nodes))
        entries = []
        for k in range(start, end):
            gaps = list(map(sub, nodes[:k], repeat(nodes[k])))
            weights = [*map(truediv, weights, gaps), 1 / prod(gaps, start=arb((-1) ** k))]
            entries += weights + [arb(0)] * (end - k - 1)
        results += (matrix(end - start, end, entries) * matrix(end, m, samples[: end * m])).tolist()
    return ColumnSolution(list(zip(*results)), weights)


def values(
    nodes: list[Ball], weights: list[Ball], columns: Sequence[Sequence[Ball]], points: list[Ball]
) -> list[Sequence[Ball]]:
    """Evaluate each column at the working precision. No point may be a node."""
    matrix = _matrix_type(nodes, points, *columns)
    samples = matrix(list(zip(*columns)))
    results = []
    for start in range(0, len(points), _ROWS):
        entries: list[Ball] = []
        factors = []
        for z in points[start : start + _ROWS]:
            gaps = list(map(sub, repeat(z), nodes))
            entries += map(truediv, weights, gaps)
            factors.append(prod(gaps))
        sums = (matrix(len(factors), len(nodes), entries) * samples).tolist()
        results += [[factor * term for term in row] for factor, row in zip(factors, sums)]
    return list(zip(*results))
