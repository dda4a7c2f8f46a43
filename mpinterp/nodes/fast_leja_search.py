"""The exact search for Fast Leja points on [-2, 2] (Baglama, Calvetti and Reichel, 1998).

There is one candidate in the middle of each gap. Points and candidates are binary fractions with
at most 50 places, so binary64 holds their differences exactly. A product of k of them then has a
relative error below 1.01 k 2^-53, unless it leaves the range, which is made an error. Every candidate
within 4 k 2^-53 of the leader goes to the exact referee.
"""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from mpinterp.nodes.ties import Referee

START = (2.0, -2.0)


def _distance(candidate: float, points: np.ndarray) -> float:
    """|prod (candidate - x)|, as eight runs side by side. Products of consecutive factors stay in range."""
    factors = candidate - points
    cut = len(factors) // 8 * 8
    return abs(factors[:cut].reshape(8, -1).prod(axis=0).prod() * factors[cut:].prod())


def continued(known: Sequence[float], n: int) -> tuple[float, ...]:
    """The first n points, given the first few. It takes O(n^2) binary64 operations."""
    points, candidates, halves, products, scratch = np.zeros((5, n))
    start, ordered, referee = len(known), np.sort(known), Referee()
    points[:start] = known
    halves[: start - 1] = np.diff(ordered) / 2
    candidates[: start - 1] = ordered[:-1] + halves[: start - 1]
    with np.errstate(all="raise"):
        products[: start - 1] = [
            _distance(candidate, points[:start]) for candidate in candidates[: start - 1]
        ]
        for k in range(start, n):
            live, factors = products[: k - 1], scratch[: k - 1]
            i = live.argmax()
            close = np.flatnonzero(live >= live[i] * (1 - k * 2.0**-51))
            if len(close) > 1:
                i = close[referee.winner(list(map(mpq, candidates[close])), list(map(mpq, points[:k])))]
            x = points[k] = candidates[i]
            live *= np.abs(np.subtract(candidates[: k - 1], x, out=factors), out=factors)
            halves[i] = halves[k - 1] = half = halves[i] / 2
            if half < 2.0**-50:
                raise FloatingPointError("the Fast Leja points no longer fit binary64")
            for slot, candidate in ((i, x + half), (k - 1, x - half)):
                candidates[slot], products[slot] = candidate, _distance(candidate, points[: k + 1])
    return tuple(points.tolist())
