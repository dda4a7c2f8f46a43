"""The extra error that the classical table of divided differences may make, on these very data.

The table, (T[i+1] - T[i]) / (x[i+k] - x[i]), is correct, and GSL uses it. Its intermediate entries
belong to runs of consecutive nodes, which need not be well spread, so on rough data its error
exceeds the conditioning by an erratic factor. A run with random relative errors, carried to first
order, shows that factor for each entry.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from verification.arrays import Exact
from verification.checks.problem import Problem
from verification.entries import Entries
from verification.points import Points

TRIALS = 6
SAFETY = 32  # times the largest error of the trials; docs/limits.md has the margin that was measured
_AFFORDABLE = 20_000  # nodes; beyond, the trials are run only if they could change the verdict


def _coefficient_errors(problem: Problem) -> np.ndarray:
    """A row for each trial, in the frame's variable and in roundoffs of the largest sample."""
    x, n, generator = problem.points.high, problem.n, np.random.default_rng(0)
    table = problem.relative_numbers(problem.y)
    table = table.astype(np.result_type(table, x))
    errors, noise = np.zeros((TRIALS, n), table.dtype), generator.uniform(-1, 1, (TRIALS, 2 * n))
    for k, offset in enumerate(generator.integers(n, size=n - 1).tolist(), 1):
        inverses = 1 / (x[k:] - x[:-k])
        table[k:] = (table[k:] - table[k - 1 : -1]) * inverses
        errors[:, k:] = (errors[:, k:] - errors[:, k - 1 : -1]) * inverses + table[k:] * noise[
            :, offset : offset + n - k
        ]
    return errors


def table_noise(problem: Problem, points: Sequence[Exact] | None = None) -> np.ndarray:
    """log2 of the allowance for each coefficient, in the frame's variable; or for the value at each point."""
    with np.errstate(all="ignore"):
        errors = coefficients = _coefficient_errors(problem)
        if points is not None:
            z, errors = Points(points, problem.frame).high, np.zeros((TRIALS, 1))
            for k in range(problem.n - 1, -1, -1):
                errors = errors * (z - problem.points.high[k]) + coefficients[:, k, None]
        logs = np.log2(SAFETY * np.abs(errors).max(axis=0)) + problem.sizes[-1] + problem.roundoff
    return np.where(np.isnan(logs), -np.inf, logs)


def allowing_for_the_table(
    problem: Problem, entries: Entries, nodes: Any, noise: Callable[[], np.ndarray]
) -> Entries:
    """Failing entries, with `noise()` allowed too; `nodes` counts those that each entry depends on.

    The allowance grows by a factor of at most nodes / 2 + 8: an unstable order is not excused.
    """
    most = entries.allowed + np.log2(nodes / 2 + 8)
    hopeless = problem.n > _AFFORDABLE and not replace(entries, allowed=most).passed
    if entries.passed or hopeless or problem.ranks.any():
        return entries
    return replace(entries, allowed=np.maximum(entries.allowed, np.minimum(most, noise())))
