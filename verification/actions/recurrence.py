"""The recurrence of a Leja integrator: v <- (A - x_k) v, and w <- w + a_k v."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpinterp.toolkit import Matrix
from mpinterp.typing import Exact
from verification.replay.arithmetic import Arithmetic


def partial_sums(
    code: Arithmetic,
    A: Matrix,
    b: Sequence[Exact],
    nodes: Sequence[Exact],
    tables: Sequence[Sequence[Exact]],
    scale: Exact,
) -> Iterator[list[np.ndarray]]:
    """After each term, the sum for each table of coefficients, which are in the variable x / scale.

    It must be run inside `code.rounding()`.
    """
    entries = code.array([z / scale for z in A.values])
    starts = np.searchsorted(A.rows, np.arange(A.n))
    coefficients = [code.array(table) for table in tables]
    v = code.array(b)
    sums = [0 * v for _ in tables]
    for k, x in enumerate(code.array([x / scale for x in nodes])):
        sums = [total + table[k] * v if k < len(table) else total for total, table in zip(sums, coefficients)]
        yield sums
        v = np.add.reduceat(entries * v[A.columns], starts) - x * v
