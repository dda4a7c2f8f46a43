"""Which real points may be next in Leja order, from bounds on cells: O(sqrt n) for each choice.

`ScoreCells` takes the binary64 points as exact. A true distance differs from theirs, d, by less than
DELTA / 2, and so its logarithm by less than DELTA / d. The sum of these over all other points is a
point's *doubt*: no score of it is changed by more.
"""

import math

import numpy as np

from mpinterp.nodes.cells import ScoreCells, cell_edges
from mpinterp.nodes.running_products import DELTA

_CROWDED = 16  # times the work that evenly filled cells take
_RUN = 512  # so many mantissas, each at least 1/2, stay within the range of binary64


def are_spread(points: np.ndarray) -> bool:
    """Tell whether the points are real, far apart against their rounding, and not gathered in a few cells."""
    if points.dtype != float or np.diff(np.sort(points)).min() < 16 * DELTA:
        return False
    counts, _ = np.histogram(points, cell_edges(len(points)))
    return bool(counts @ counts <= _CROWDED * len(points) ** 2 / len(counts))


def _doubts(points: np.ndarray) -> np.ndarray:
    """Bound the error of each point's score.

    On either side, the neighbours of rank s to 2 s - 1 are no nearer than that of rank s.
    """
    order = np.argsort(points)
    ascending = points[order]
    sums = np.zeros(len(points))
    for s in (2**level for level in range((len(points) - 1).bit_length())):
        terms = s / (ascending[s:] - ascending[:-s])
        sums[order[s:]] += terms
        sums[order[:-s]] += terms
    return DELTA * sums


def _log_distance(point: float, others: np.ndarray) -> float:
    """Return log prod |point - x|. With k factors above 2^-45, it errs by less than 8 k DELTA."""
    factors = np.abs(point - others)
    exponent = 0
    while len(factors) > 1:
        mantissas, exponents = np.frexp(factors)
        exponent += int(exponents.sum(dtype=np.int64))
        factors = np.multiply.reduceat(mantissas, np.arange(0, len(mantissas), _RUN))
    return math.log(factors[0]) + exponent * math.log(2)


class CellProducts:
    """The counterpart of `RunningProducts` for points that `are_spread`."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = points
        self.index = {x: i for i, x in enumerate(points.tolist())}
        self.doubts = _doubts(points)
        self.cells = ScoreCells(np.empty(0), points, len(points), self.doubts)
        self.chosen = np.empty(len(points))
        self.taken = 0

    def take(self, indices: list[int]) -> None:
        for i in indices:
            self.cells.take(float(self.points[i]))
            self.chosen[self.taken] = self.points[i]
            self.taken += 1

    def contenders(self) -> list[int]:
        indices = [self.index[x] for x in self.cells.contenders()]
        if len(indices) == 1:
            return indices
        scores = np.array([_log_distance(x, self.chosen[: self.taken]) for x in self.points[indices]])
        errors = self.doubts[indices] + 8 * self.taken * DELTA
        floor = (scores - errors).max()
        return [i for i, upper in zip(indices, scores + errors) if upper >= floor]
